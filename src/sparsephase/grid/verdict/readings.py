"""What the doubts of a file's reader mean for an answer, and the verdict on a list of distances."""

from collections.abc import Iterator

import numpy as np

from ...fitting.findings import Finding
from ...numerics.arrays import Array
from ...numerics.checks import RecoveryError
from ..candidate import Candidate
from ..request import Doubts
from .reasons import Reason

# A residual up to this proves a reading right: a wrong length or scaling leaves a larger one.
MAX_SETTLING_RESIDUAL = 1e-5
# The wrong order of bins flips the sign at every other position. Up to this many spikes, an answer
# of one sign could come from that by chance. With more, that is too unlikely.
_MAX_SPIKES_FOR_SIGN_DOUBT = 16
# Phase factors that differ by less than this are equal but for rounding.
_PHASE_TOLERANCE = 1e-9


def doubt_about_reading(doubts: Doubts, answer: Candidate) -> Finding | None:
    """Return why the answer may belong to a wrong reading of its file, or None."""
    if doubts.reading and doubts.is_fallback and answer.residual > MAX_SETTLING_RESIDUAL:
        return Reason.OTHER_READING.given(note=doubts.reading)
    is_few = len(answer) <= _MAX_SPIKES_FOR_SIGN_DOUBT
    if doubts.is_order_guessed and is_few and _depends_on_order(answer):
        return Reason.OTHER_ORDER.given()
    return None


def _depends_on_order(answer: Candidate) -> bool:
    """Tell whether the other order of the bins would change more than the global phase.

    Shifting N bins by N // 2 turns the phase of the spike at position p by p (N // 2) / N turns.
    """
    grid = np.array(answer.grid)
    turns = answer.places @ (grid // 2 / grid)
    return bool(np.abs(np.exp(2j * np.pi * (turns - turns[0])) - 1).max() > _PHASE_TOLERANCE)


def judge_points(point_sets: Iterator[Array]) -> tuple[Array, Finding]:
    """Return the first of the sets that a turnpike search yields, and the verdict on it.

    It is "recovered" only if the search went on to rule out a second set.
    """
    try:
        points = next(point_sets)
    except RecoveryError as cause:
        return np.zeros(0, int), Reason.AS_REPORTED.given(note=str(cause))
    try:
        reason = Reason.POINTS_FIT if next(point_sets, None) is None else Reason.OTHER_POINTS
    except RecoveryError:
        reason = Reason.POINTS_UNCHECKED
    return points, reason.given()
