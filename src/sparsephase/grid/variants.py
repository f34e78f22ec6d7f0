"""Plainer and richer models around a candidate's spikes, for the criterion to choose among.

search.py asks for them whenever a candidate has become the best. So a term stays only if the fit is
decisively worse without it, and no false spikes stand in for a background or an envelope.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from ..numerics.arrays import Array
from ..numerics.significance import FALSE_ALARMS
from .candidate import Candidate
from .data import GivenLags
from .least_squares import NormalEquations, polished, slope
from .request import Request
from .verdict.criterion import is_decisive
from .verdict.errors import Errors

# An exact fit is tried without its faint spikes if they are this factor below all the others.
_MIN_GAP_FACTOR = 30
# An envelope gives each spike satellites: up to this far away, and up to this share of its size.
_SATELLITE_REACH_SAMPLES = 3
_MAX_SATELLITE_SHARE = 0.2
# Satellites are looked for, over all pairs, among up to this many spikes.
_MAX_SPIKES_FOR_SATELLITES = 1000
# The most rounds of dropping or adding spikes, after the model has changed.
_MAX_ROUNDS = 20


def variants(request: Request, candidate: Candidate) -> Iterator[Candidate]:
    """Yield the candidate without each of its terms, and with each that promises to pay."""
    absent = {"background": 0.0, "envelope": 0.0, "variance": None, "left_out": None}
    for name, nothing in absent.items():
        if np.any(getattr(candidate, name)):
            yield polished(replace(candidate, **{name: nothing}))  # type: ignore[arg-type]
    if candidate.is_exact:
        yield from (polished(_with_only(candidate, kept)) for kept in _prunings(candidate))
        return
    if not candidate.data.is_real and not isinstance(candidate.data, GivenLags):
        yield _with_other_values(request, candidate)
    terms = NormalEquations(candidate).terms
    for name, start in (("background", candidate), ("envelope", _without_satellites(candidate))):
        start = replace(start, variance=None) if name == "envelope" else start
        gain = 0.0 if name in terms else _gain(start, name)
        if is_decisive(abs(gain) if name == "background" else gain):
            yield _settled(request, polished(start, (*terms, name)))


def _gain(candidate: Candidate, term: str) -> float:
    return NormalEquations(candidate).gain_from(slope(candidate, term))


def _prunings(candidate: Candidate) -> Iterator[Array]:
    """Yield masks of the spikes that may suffice for an exact fit.

    Least squares leaves faint false values at a double root. And on an even DFT, adding i times a
    copy of the signal at half the period only scales the power.
    """
    sizes = np.abs(candidate.values)
    ordered = np.sort(sizes)
    if len(sizes) > 1 and (gaps := ordered[1:] / ordered[:-1]).max() > _MIN_GAP_FACTOR:
        yield sizes > ordered[gaps.argmax()]
    if candidate.is_complex and candidate.wraps:
        signal = np.abs(candidate.signal())
        halves = product(*([0] if size % 2 else [0, size // 2] for size in candidate.grid))
        for shift in islice(halves, 1, None):
            of_copies = signal[tuple(((candidate.places + shift) % candidate.grid).T)]
            if of_copies.all() and (sizes > of_copies).any():
                yield sizes > of_copies


def _with_only(candidate: Candidate, kept: Array) -> Candidate:
    if kept.all():
        return candidate
    return candidate.with_spikes(candidate.places[kept], candidate.values[kept])


def _with_other_values(request: Request, candidate: Candidate) -> Candidate:
    """Return a real fit refitted with complex values, or a complex one with real values."""
    if not candidate.is_complex:
        return polished(replace(candidate, values=candidate.values.astype(complex)))
    turn = np.exp(-0.5j * np.angle(np.sum(candidate.values**2)))
    return polished(candidate.with_spikes(candidate.places, (turn * candidate.values).real))


def _without_satellites(candidate: Candidate) -> Candidate:
    """Return the candidate without the spikes that lie close to a much stronger one."""
    if len(candidate) > _MAX_SPIKES_FOR_SATELLITES:
        return candidate
    offsets = (candidate.places[:, None] - candidate.places) % candidate.grid
    is_near = np.minimum(offsets, candidate.grid - offsets).max(axis=2) <= _SATELLITE_REACH_SAMPLES
    sizes = np.abs(candidate.values)
    return _with_only(candidate, sizes >= _MAX_SATELLITE_SHARE * (is_near * sizes).max(axis=1))


def _settled(request: Request, candidate: Candidate) -> Candidate:
    """Add the spikes that a changed model shows, and drop those that it has made needless."""
    for _ in range(_MAX_ROUNDS):
        if candidate.is_exact or request.deadline.passed:
            break
        errors = Errors(candidate)
        chances, (places, values) = errors.probabilities, errors.missing_spikes()
        places, values = (each[: len(candidate) // 3 + 1] for each in (places, values))
        if len(values) and len(candidate) + len(values) <= (request.sparsity or np.inf):
            grown = np.vstack([candidate.places, places]), np.r_[candidate.values, values]
            changed = candidate.with_spikes(*grown)
        elif chances.min() < 1 - FALSE_ALARMS and np.ptp(chances):
            # A false spike raises the errors of others, so the likelier half stays for now.
            unsure = chances[chances < 1 - FALSE_ALARMS]
            changed = _with_only(candidate, chances > min(np.median(unsure), chances.max() - 1e-12))
        else:
            break
        if not len(changed) or not changed.is_inside:
            break
        candidate = polished(changed)
    return candidate
