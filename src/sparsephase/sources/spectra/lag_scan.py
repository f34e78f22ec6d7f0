"""The scan for lags: fit the data as one source, and see which fringes that leaves.

This is the first step in finding a few sources. A stiff envelope leaves its own faults among the
lags, and a flexible one absorbs slow fringes. So the scan tries each level of the envelope in turn,
and keeps the lags that stand out under any. `instrument_search` calls it, and `fringe_search`
then fits a pair at each lag.
"""

from dataclasses import dataclass

import numpy as np

from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.smooth_terms import allowed_levels
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import Array
from ...numerics.iteration import Deadline
from ...numerics.lags import squared
from ...numerics.waves import PIXELS_PER_CELL, peaks
from .task import FAINT_SHARE, MAX_FEW_SOURCES, UNRESOLVED_FRINGES

# Each piece of an envelope must span this many fringes. With fewer it could imitate them, and with
# more it follows the true envelope less closely.
_MIN_FRINGES_PER_PIECE = 1.3
# The peaks of a residual that are looked at: well over the k(k - 1) lags of a few sources.
_PEAKS_EXAMINED = 2 * MAX_FEW_SOURCES**2 + 200
# A lag is clear from this share of the significance that a source needs.
_CLEAR_SHARE_OF_THRESHOLD = 0.6
# More clear lags than this, under the stiff envelope, cannot come from a few sources.
_MAX_CLEAR_LAGS = 1.5 * MAX_FEW_SOURCES**2
# A residual whose level is below this at every length of lag needs no more flexible envelope.
# White noise has the level 1.
_FLAT_RESIDUAL_LEVEL = 2
# The next three constants count the lags that are kept. Each costs the fit of a pair, and may be
# the true one.
# Lags kept for the chi-square that they gain.
_STRONGEST_LAGS = 2
# The same for frequencies scattered in a plane, where side lobes can outdo the true lag.
_STRONGEST_LAGS_IF_SCATTERED = 4
# Lags kept in all, with those chosen for their significance.
_MAX_LAGS = 6


@dataclass(frozen=True)
class Scan:
    """The one-source fits of a reading, and the lags that they leave.

    Attributes
    ----------
    singles : list of Model
        One fit for each level of the envelope that was tried, from stiff to flexible.
    lags : list of ndarray of shape (d,)
        The lags worth trying, in cells, the strongest first.
    is_crowded : bool
        Whether more lags stand out than a few sources have. Only the strongest is then listed.
    """

    singles: list[Model]
    lags: list[Array]
    is_crowded: bool = False

    def best_single(self, max_pieces: float = np.inf) -> Model:
        """Return the best fit by Schwarz's criterion whose envelope has at most `max_pieces`."""
        allowed = [each for each in self.singles if each.level("envelope") <= max_pieces]
        return min(allowed, key=lambda each: each.bic)


def max_envelope_pieces(data: WorkingSpectrum, lag: Array) -> float:
    """Return the most pieces that an envelope may have without imitating the fringes of `lag`.

    `lag` has shape (d,), in cells. Beyond one dimension there is no limit, since the pieces are
    rings and the fringes are straight.
    """
    if len(lag) > 1:
        return np.inf
    return abs(lag[0]) * np.ptp(data.extent) / _MIN_FRINGES_PER_PIECE


def scan_lags(data: WorkingSpectrum, deadline: Deadline, max_pieces: float = np.inf) -> Scan:
    """Fit one source under each envelope of up to `max_pieces`, and collect the lags left over."""
    singles: list[Model] = []
    strongest: list[Array] = []
    clearest: list[tuple[float, Array]] = []  # under each envelope: a significance, and its lag
    for pieces in [level for level in allowed_levels(data, "envelope") if level <= max_pieces]:
        start = singles[-1].with_term("envelope", pieces) if singles else Model.single(data)
        single = fit(start, deadline, steps=6)
        singles.append(single)
        residuals = residuals_of(single)
        lags, significances = _residual_peaks(single, pieces)
        is_clear = significances > max(
            _CLEAR_SHARE_OF_THRESHOLD * residuals.threshold,
            FAINT_SHARE * significances.max(initial=0),
        )
        if not pieces and is_clear.sum() > _MAX_CLEAR_LAGS:
            return Scan(singles, [lags[0]], is_crowded=True)
        if is_clear.any():
            clearest.append((significances.max(), lags[significances.argmax()]))
        # The strongest lags are ranked under the stiff envelope. Rings absorb no fringes, so beyond
        # one dimension they are ranked again under each envelope that is the best so far.
        if not pieces or (
            len(data.waves.shape) > 1 and single is min(singles, key=lambda each: each.bic)
        ):
            strongest = [*_best_lags_by_gain(single, lags[: MAX_FEW_SOURCES**2]), *strongest[:1]]
        if deadline.passed:
            break
        is_flat = pieces > 1 and residuals.rings[1].max() < _FLAT_RESIDUAL_LEVEL
        if is_flat and single.bic > singles[-2].bic:
            break  # nothing is left for a more flexible envelope to explain
    by_significance = [lag for _, lag in sorted(clearest, key=lambda each: -each[0])]
    ranked = [*strongest[:1], *by_significance[:2], *strongest[1:]]
    return Scan(singles, _distinct_lags(singles[0], ranked, _MAX_LAGS))


def _residual_peaks(single: Model, pieces: int) -> tuple[Array, Array]:
    """Return the lags at which the residual peaks, the highest first, and their significances.

    Lag 0 is left out, and so are those that an envelope of `pieces` could imitate.
    """
    data, residuals = single.data, residuals_of(single)
    image = squared(residuals.lags if data.is_even else residuals.spectrum)
    places, pixels = peaks(image, _PEAKS_EXAMINED)
    lags = places / PIXELS_PER_CELL
    allowed = np.array([pieces <= max_envelope_pieces(data, lag) for lag in lags], bool)
    allowed &= lags.any(axis=1)
    lags, heights = lags[allowed], image[pixels][allowed]
    return lags, heights / residuals.levels(lags, strict=False)


def _best_lags_by_gain(single: Model, lags: Array) -> list[Array]:
    """Return the lags whose fringes would gain the most chi-square, with the envelope refitted.

    The heights of the residual's peaks hold the envelope fixed, and so can rank them wrongly.
    """
    data, root_weights = single.data, np.sqrt(single.weights)[:, None]
    fringes = data.waves.matrix(lags, slice(None)) * (root_weights * single.envelope[:, None])
    # Refitting the envelope takes from each lag's fringes the part that the envelope can follow.
    columns = np.c_[single.terms["envelope"].columns, np.ones(len(root_weights))]
    envelope_basis = np.linalg.qr(columns * root_weights * single.envelope[:, None])[0]
    fringes -= envelope_basis @ (envelope_basis.T @ fringes)
    parts = np.stack([fringes.real] if data.is_even else [fringes.real, fringes.imag])
    overlaps = root_weights[:, 0] * single.residual @ parts
    gains = (overlaps**2 / ((parts**2).sum(axis=1) + 1e-9)).sum(axis=0)
    is_scattered = len(data.waves.shape) > 1 and not data.waves.periodic
    count = _STRONGEST_LAGS_IF_SCATTERED if is_scattered else _STRONGEST_LAGS
    return _distinct_lags(single, list(lags[np.argsort(-gains)]), count)


def _distinct_lags(single: Model, lags: list[Array], count: int) -> list[Array]:
    """Return the first `count` lags that are resolved from the earlier ones and their negatives."""
    residuals = residuals_of(single)
    kept: list[Array] = []
    for lag in lags:
        apart = [residuals.fringes_across(lag + sign * other) for other in kept for sign in (1, -1)]
        if len(kept) < count and min(apart, default=np.inf) > UNRESOLVED_FRINGES:
            kept.append(lag)
    return kept
