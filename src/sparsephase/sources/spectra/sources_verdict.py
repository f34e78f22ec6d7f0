"""Decide from the data alone whether a fitted model is "recovered", "ambiguous" or "failed".

`second_search` and `find_sources` call `judge` on the model that they chose. The search for many
sources first applies the cheaper `doubt_about_many` and `trails_off`, to know when to stop.
docs/locate.md lists the tests under "What the status establishes".

A source's significance is the chi-square that the fit would lose without it, divided by the level
of the residual at its lags. To be taken at all, it needs `Residuals.threshold`.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from ...fitting.error_bars import drift, jackknife, jackknife_errors
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import Residuals, residuals_of
from ...numerics.arrays import Array
from .plausibility import is_resolved, is_sparse
from .rival_sources import SAME_PLACE_FRINGES, best_and_rival
from .stepwise import with_best_terms
from .task import FAINT_SHARE, MAX_FEW_SOURCES, MIN_EXPLAINED_SHARE, Task

# A source stands clear if its significance is this many times the threshold. A search can fit
# noise, or the fringes of other sources, with sources that just reach the threshold.
_CLEAR_THRESHOLDS = 4.0
# Noise is equally strong at all lags, while missing or misplaced sources leave a residual at the
# lengths of their own. A ratio above this, from `_unevenness`, is taken to show such sources.
_MAX_UNEVENNESS = 1.35
# That test is waived if nine in ten of many sources reach this many times the threshold. What is
# left is then put down to the instrument.
_OVERWHELMING_THRESHOLDS = 30.0
# A residual with this much `Residuals.speckle` could hide many more sources. A spectrum that is
# wholly unexplained speckle gives about 1.
SPECKLE_THRESHOLD = 0.1
# Above this much speckle, data without fringes is not taken for one source.
_MAX_SPECKLE_OF_ONE = 5 * SPECKLE_THRESHOLD
# A source is minor below this share of the next stronger one, and may then be left out if it is in
# doubt. A higher share saves more answers, and lets them omit stronger sources.
_MINOR_SHARE = 0.4
# The spacing of the fringes may drift by this share, as an rms over the band. With more, no single
# separation describes the sources.
_MAX_DRIFT_SHARE = 0.1
# Against stated errors, a reduced chi-square above this rules out a lone source, and may hint that
# a larger set lacks one.
_SUSPECT_CHI_SQUARE = 3.0
# Above this it rules out a larger set too. The limit is loose, since real data seldom fits to its
# stated errors.
_MAX_CHI_SQUARE = 25.0
# With a suspect chi-square, a further source at this share of the threshold makes a set ambiguous.
_HINT_SHARE_OF_THRESHOLD = 0.7
# Lags beyond this share of the longest serve to measure the noise.
_LONG_LAG_SHARE = 0.6

# The message of a verdict with a rival. `locating` appends the rival's sources.
RIVAL_MESSAGE = "another arrangement fits about as well"


@dataclass(frozen=True)
class JudgedModel:
    """A model in working units, with its verdict and what the final message will need.

    Attributes
    ----------
    model : Model
        The answer, or after a failure the closest fit that was kept.
    status : {"recovered", "ambiguous", "failed"}
        The verdict.
    message : str
        The reason for it.
    rival : Model or None
        Another arrangement that makes the answer ambiguous.
    refits : list of Model
        Fits without one block of the data each, whose scatter widens the error bars. May be empty.
    iterations : int
        The iterations of the search for many sources.
    strongest_lag : ndarray or None
        The strongest lag of the scan, in the user's units. A failure's message gives it.
    left_out : float
        The amplitude, as a share of the strongest, of a minor source that was dropped because it
        was in doubt. 0 if there was none.
    """

    model: Model
    status: str
    message: str
    rival: Model | None = None
    refits: list[Model] = field(default_factory=list)
    iterations: int = 0
    strongest_lag: Array | None = None
    left_out: float = 0.0


def judge(model: Model, task: Task) -> JudgedModel:
    """Give a model its verdict. The result may hold another model, if a better one turns up.

    If only minor sources are in doubt, they are left out and the others are recovered. That is not
    done if the user gave the count or the envelope.
    """
    solution = _judge_as_it_is(model, task)
    model = solution.model
    if task.count or model.data.envelope is not None or without_minor(model) is model:
        return solution
    residuals = residuals_of(model)
    # Visibilities, which come with stated errors, share errors of calibration between baselines. A
    # false source can fit those away, so a white residual vouches for it only without such errors.
    leaves_only_noise = residuals.is_white and model.data.variance is None
    are_all_clear = residuals.significances().min() > _CLEAR_THRESHOLDS * residuals.threshold
    if solution.status == "recovered" and (leaves_only_noise or are_all_clear):
        return solution
    fewer = judge_without_minor(model, task)
    return fewer if fewer.status == "recovered" else solution


def without_minor(model: Model) -> Model:
    """Drop the weakest of a few sources, up to the first wide gap in their amplitudes.

    At least two sources stay, and nothing is refitted. If none is minor, this returns `model`.
    """
    amplitudes = np.sort(np.abs(model.values))
    gaps = np.flatnonzero(amplitudes[:-2] < _MINOR_SHARE * amplitudes[1:-1])
    if len(gaps) and len(model) <= MAX_FEW_SOURCES:
        return model.with_only(np.abs(model.values) > amplitudes[gaps[0]])
    return model


def judge_without_minor(model: Model, task: Task) -> JudgedModel:
    """Refit and judge a model without its minor sources, of which it must have some.

    The result's `left_out` records the strongest of those.
    """
    fewer = without_minor(model)
    descending = np.sort(np.abs(model.values))[::-1]
    share = descending[len(fewer)] / descending[0]
    solution = judge(with_best_terms(fit(fewer, task.deadline), task), task)
    return replace(solution, left_out=float(share))


def doubt_about_many(model: Model) -> str:
    """Return why a fit from the search for many is no recovery, or "" if it may be one."""
    if len(model) < 3:
        return "no set of sources explains the data"
    residuals = residuals_of(model)
    closest = f"the closest fit, of {len(model)} sources,"
    significances = residuals.significances() / residuals.threshold
    if np.median(significances) < _CLEAR_THRESHOLDS or not is_sparse(model):
        return f"{closest} is no better than a search finds by chance"
    if (
        np.quantile(significances, 0.1) < _OVERWHELMING_THRESHOLDS
        and _unevenness(residuals) > _MAX_UNEVENNESS
    ):
        return f"{closest} leaves fringes unexplained"
    return ""


def trails_off(model: Model) -> bool:
    """Say whether sources on a line include many faint ones: over two, and over a quarter of all.

    Reflecting a root of the true sources keeps their power, and gives them a long faint tail. So a
    set with such a tail may be one of many that fit equally well.
    """
    faint = np.abs(model.values) < FAINT_SHARE * np.abs(model.values).max()
    return bool(model.positions.shape[1] == 1 and faint.sum() > max(2, len(model) / 4))


def _judge_as_it_is(model: Model, task: Task) -> JudgedModel:
    """Apply each test in turn, with no source left out. The first that is not met decides."""
    if len(model) == 1:
        if doubt := _doubt_about_one(model, task):
            return JudgedModel(model, "failed", doubt)
        message = "no fringes stand out of the noise: this is one source, or unresolved ones"
        return JudgedModel(model, "recovered", message)
    if task.count and len(model) != task.count:
        message = f"{len(model)} sources stand out, not the stated {task.count}"
        return JudgedModel(model, "failed", message)
    refits = []
    if len(model) <= MAX_FEW_SOURCES or model.is_lattice:
        if doubt := _doubt_about_few(model):
            return JudgedModel(model, "failed", doubt)
        model, rival = best_and_rival(model, task)
        if rival:
            return JudgedModel(model, "ambiguous", RIVAL_MESSAGE, rival)
        refits = jackknife(model, task.deadline)
        position_scatter, _ = jackknife_errors(refits)
        if residuals_of(model).fringes_across(position_scatter).max() > SAME_PLACE_FRINGES:
            message = "the sources move when parts of the data are left out"
            return JudgedModel(model, "failed", message)
    if drift(model) > _MAX_DRIFT_SHARE:
        message = f"the fringes' pace drifts by {drift(model):.0%}, so no one separation holds"
        return JudgedModel(model, "ambiguous", message, refits=refits)
    if model.data.variance is not None and model.reduced_chi_square > _MAX_CHI_SQUARE:
        return JudgedModel(model, "failed", _chi_square_message(model))
    if _may_lack_a_source(model, task):
        message = f"{_chi_square_message(model)}: one may be missing"
        return JudgedModel(model, "ambiguous", message, refits=refits)
    if residuals_of(model).is_white:
        message = "the sources explain the data down to the noise"
    else:
        message = "each source stands clear of what is left, though that is more than noise"
    return JudgedModel(model, "recovered", message, refits=refits)


def _doubt_about_one(model: Model, task: Task) -> str:
    """Return why the data cannot be taken for a lone source, or "" if it can."""
    residuals = residuals_of(model)
    has_errors = model.data.variance is not None
    if (task.count or 1) > 1:
        return f"no fringes stand out of what is left, as those of {task.count} sources would"
    if has_errors and model.reduced_chi_square > _SUSPECT_CHI_SQUARE:
        return _chi_square_message(model)
    if residuals.speckle > _MAX_SPECKLE_OF_ONE:
        return "the data is speckled, by many sources or by noise, but no sources were found"
    leaves_only_noise = residuals.is_white and _unevenness(residuals) < _MAX_UNEVENNESS
    fits_stated_errors = has_errors and model.reduced_chi_square < _SUSPECT_CHI_SQUARE / 2
    if not (leaves_only_noise or fits_stated_errors):
        return "one source leaves more than noise, but no pair explains it"
    if not task.count and not is_resolved(model):
        return "the envelope may itself be a few slow fringes: give it, if it is known"
    return ""


def _doubt_about_few(model: Model) -> str:
    """Return why a few sources, or a lattice, are no recovery, or "" if they may be one."""
    residuals = residuals_of(model)
    if not is_sparse(model):
        return f"{len(model)} sources are too many for so few fringes: they could fit any curve"
    if len(model) == 2 and not is_resolved(model):
        return "these fringes cannot be told from the envelope: give that, if it is known"
    if residuals.explained < MIN_EXPLAINED_SHARE:
        return f"{len(model)} sources explain only {residuals.explained:.0%} of the fringes"
    if (
        residuals.speckle > SPECKLE_THRESHOLD
        and residuals.significances().min() < _CLEAR_THRESHOLDS * residuals.threshold
    ):
        return "the strongest fringes are too faint to tell a few sources from part of many"
    return ""


def _chi_square_message(model: Model) -> str:
    sources = "one source leaves" if len(model) == 1 else f"{len(model)} sources leave"
    return f"{sources} a reduced chi-square of {model.reduced_chi_square:.3g} by the stated errors"


def _may_lack_a_source(model: Model, task: Task) -> bool:
    """Say whether, beyond one dimension, the stated errors and the residual both hint at another.

    With few baselines, a missing source is spread over all lags, where it passes for noise. It
    then shows only as a high chi-square, together with a candidate that is nearly significant.
    """
    if task.count or model.data.variance is None or model.positions.shape[1] == 1:
        return False
    residuals = residuals_of(model)
    _, _, significances = residuals.candidates(1, task.positive)
    has_candidate = significances.max(initial=0) > _HINT_SHARE_OF_THRESHOLD * residuals.threshold
    return bool(has_candidate and model.reduced_chi_square > _SUSPECT_CHI_SQUARE)


def _unevenness(residuals: Residuals) -> float:
    """Return the residual's level at lags as long as the sources' own, over that at the longest."""
    model = residuals.model
    lengths, levels = residuals.rings
    long_from = _LONG_LAG_SHARE * lengths.max()
    offsets = residuals.waves.wrapped(model.positions - model.positions[0])
    # A lone source has no span, and is tested at all lags but the long ones.
    span = min(np.linalg.norm(offsets, axis=1).max() or np.inf, long_from)
    is_own = (lengths > span / 6) & (lengths <= span)
    if not is_own.any():
        return 1.0
    ratio = levels[is_own].mean() / (levels[lengths > long_from].mean() + 1e-30)
    # A short span holds few lags, whose level scatters more, so the ratio is discounted for that.
    return float(ratio / (1 + 4 / span**0.5))
