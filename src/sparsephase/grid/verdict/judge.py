"""The one function that gives an answer its status, from the request and all the candidates.

The criterion picks the answer. That has "failed" if there is an `objection` to it: it could be
chance, or leaves more than noise. It is "ambiguous" if there is a `doubt`: another signal is known
or likely to fit as well. Otherwise it is "recovered". The searches ask for the objection too, to
know when to stop.
"""

from collections.abc import Sequence

import numpy as np

from ...fitting.findings import Finding, Status
from ...numerics.significance import DECISIVE_CHI_SQUARE, FALSE_ALARMS
from ...paper.identifiability import LARGEST_SPAN
from ...paper.problem import EXACT
from ..candidate import Candidate
from ..data import GivenLags
from ..request import Request
from ..result import Result
from .criterion import best_of, could_be_chance, differs, score
from .errors import Errors
from .noise import fills_empty_lags, is_within_bound, unlike_noise
from .readings import doubt_about_reading
from .reasons import Reason
from .rivals import known_rival, likely_rival
from .wording import result_of

# The lags of both signs sum to |Σx|². If that is below this share of lag 0, it is taken as no
# accident: the signal's mean was removed.
_MAX_DEMEANED_LAG_SUM = 1e-6
# A rival is the same answer if it lies within this multiple of the expected error.
_SAME_ANSWER_ERRORS = 3


def judge(request: Request, candidates: Sequence[Candidate]) -> Result:
    """Return the result for one or more candidates.

    The answer of a published method is the first candidate, and the others are only its rivals.
    """
    answer = best_of(candidates) if request.may_refit else candidates[0]
    errors = Errors(answer)
    if request.doubts.kind:
        # The square or the root of a sparse signal's spectrum can fit another sparse signal.
        finding = Reason.AS_REPORTED.given(note=request.doubts.kind)
    elif fault := objection(request, answer, errors):
        finding = _cause_of(fault, request, answer, errors) or fault
    else:
        fit = Reason.EXACT if answer.is_exact else Reason.DOWN_TO_NOISE
        finding = _doubt(request, answer, errors, candidates) or fit.given()
    return result_of(request, answer, finding, None if finding.status is Status.FAILED else errors)


def explains(request: Request, candidate: Candidate) -> bool:
    """Tell whether there is no objection to the candidate."""
    return objection(request, candidate, Errors(candidate)) is None


def objection(request: Request, candidate: Candidate, errors: Errors) -> Finding | None:
    """Return why the candidate does not explain the data, or None if it does."""
    k = len(candidate)
    if not k:
        return None if candidate.residual == 0 else Reason.NO_SIGNAL.given()
    if request.sparsity is not None and k > request.sparsity:
        return Reason.TOO_MANY_SPIKES.given(spikes=k, most=request.sparsity)
    # A posterior has been tested on its draws, which hold the faint spikes too.
    is_close = candidate.is_exact or candidate.belief or is_within_bound(request, candidate)
    if not is_close and fills_empty_lags(request, candidate):
        return Reason.NOT_EXACT.given()
    if could_be_chance(candidate) and not _is_enumerable(candidate):
        return Reason.CHANCE.given(spikes=k)
    if is_close:
        return None
    reason = unlike_noise(request, candidate) or (errors.lacks_a_spike and Reason.MISSING_SPIKE)
    return reason.given() if reason else None


def _is_enumerable(candidate: Candidate) -> bool:
    """Tell whether the fit is exact, and so short that `known_rival` lists all that fit as well."""
    if np.prod(candidate.places.max(axis=0) + 1) > LARGEST_SPAN + 1 or candidate.wraps:
        return False
    is_bare = candidate.is_plain and not candidate.background and candidate.used.all()
    return bool(is_bare and candidate.residual <= EXACT)


def _cause_of(
    fault: Finding, request: Request, answer: Candidate, errors: Errors
) -> Finding | None:
    """Return what lies behind an objection, if that is known. It tells a user more."""
    if _is_demeaned(answer):
        return Reason.DEMEANED.given()
    if request.deadline.passed:
        return Reason.OUT_OF_TIME.given()
    if answer.note:
        return Reason.AS_REPORTED.given(note=answer.note)
    is_open = request.may_refit and fault.reason is Reason.ABOVE_NOISE
    if is_open and (term := errors.missing_term()):
        return Reason.AS_REPORTED.given(note=f"{fault.sentence}; {term.given().sentence}")
    return None


def _doubt(
    request: Request, answer: Candidate, errors: Errors, candidates: Sequence[Candidate]
) -> Finding | None:
    """Return why an answer that explains the data may not be the truth, or None."""
    if not len(answer):
        return None
    if finding := doubt_about_reading(request.doubts, answer) or known_rival(answer, errors):
        return finding
    if _has_close_rival(request, answer, errors, candidates):
        return Reason.RIVAL.given()
    if answer.is_exact:
        return None
    if _is_demeaned(answer):
        return Reason.DEMEANED_FIT.given()
    # A spike whose every lag is within the stated bound on the noise may be noise too.
    sizes = np.abs(answer.values)
    is_unsure = errors.probabilities.min() < 1 - FALSE_ALARMS
    is_faint = is_unsure or sizes.min() * sizes.max() < request.bound
    # Noise within a bound need not be white, and could then pass for any term.
    term = None if is_within_bound(request, answer) else errors.missing_term()
    reason = term or likely_rival(answer, errors)
    return (reason or Reason.UNSURE_SPIKES).given() if reason or is_faint else None


def _has_close_rival(
    request: Request, answer: Candidate, errors: Errors, candidates: Sequence[Candidate]
) -> bool:
    """Tell whether a different candidate, within the stated sparsity, scores nearly as well."""
    most = request.sparsity or np.inf
    others = [each for each in candidates if each is not answer and len(each) <= most]
    return any(
        score(other) < score(answer) + DECISIVE_CHI_SQUARE
        and differs(answer, other, _SAME_ANSWER_ERRORS * errors.expected_error)
        for other in others
    )


def _is_demeaned(answer: Candidate) -> bool:
    """Tell whether lags on a line were given, and sum to nearly 0 with their negative ones."""
    data = answer.data
    if not isinstance(data, GivenLags) or data.lags.ndim > 1 or not len(answer):
        return False
    return bool(abs(2 * data.line.real.sum() - data.line[0].real) < _MAX_DEMEANED_LAG_SUM)
