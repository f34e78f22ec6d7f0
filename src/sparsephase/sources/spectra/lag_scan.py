"""The global scan: the data as one source under each envelope, and the fringes that this leaves."""

from dataclasses import dataclass

import numpy as np

from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.smooth_terms import levels
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import Array
from ...numerics.iteration import Deadline
from ...numerics.lags import squared
from ...numerics.waves import FINE, peaks

# More sources than this are many, and are found by the dual-space search.
MOST = 8
# Fringes that each piece of an envelope must span, so that it cannot imitate them.
_FRINGES_A_PIECE = 1.3
# A source, or a lag, is faint below this share of the strongest.
FAINT = 0.1
# The lags that are kept: on a line, and among scattered side lobes.
_KEPT = (2, 4)
# Sources, or lags, are unresolved within this many fringes across the band.
UNRESOLVED = 0.7


@dataclass(frozen=True)
class Scan:
    """`singles` run from stiff to flexible, and `lags` from the strongest."""

    singles: list[Model]
    lags: list[Array]
    is_crowded: bool = False

    def single(self, most_pieces: float = np.inf) -> Model:
        allowed = [each for each in self.singles if each.level("envelope") <= most_pieces]
        return min(allowed, key=lambda each: each.bic)


def most_pieces(data: WorkingSpectrum, lag: Array) -> float:
    """Of an envelope that cannot imitate this lag. Rings never imitate straight fringes."""
    return np.inf if len(lag) > 1 else abs(lag[0]) * np.ptp(data.extent) / _FRINGES_A_PIECE


def scan(data: WorkingSpectrum, deadline: Deadline, most: float = np.inf) -> Scan:
    """Under envelopes of up to `most` pieces."""
    singles: list[Model] = []
    strongest, clearest = list[Array](), []
    for pieces in [level for level in levels(data, "envelope") if level <= most]:
        start = singles[-1].with_term("envelope", pieces) if singles else Model.single(data)
        singles.append(fit(start, deadline, 6))
        residuals = residuals_of(singles[-1])
        image = squared(residuals.lags if data.is_even else residuals.spectrum)
        places, pixels = peaks(image, 2 * MOST**2 + 200)
        lags = places / FINE
        allowed = np.array([pieces <= most_pieces(data, lag) for lag in lags], bool) & lags.any(
            axis=1
        )
        lags, heights = lags[allowed], image[pixels][allowed]
        significances = heights / residuals.levels(lags, strict=False)
        clear = significances > max(0.6 * residuals.threshold, FAINT * significances.max(initial=0))
        if not pieces and clear.sum() > 1.5 * MOST**2:
            return Scan(singles, [lags[0]], is_crowded=True)
        if clear.any():
            clearest.append((significances.max(), lags[significances.argmax()]))
        if not pieces or (
            len(data.waves.shape) > 1 and singles[-1] is min(singles, key=lambda each: each.bic)
        ):
            strongest = [*_by_exact_gain(singles[-1], lags[: MOST**2]), *strongest[:1]]
        # Nothing is left for a more flexible envelope to explain.
        if deadline.passed or (
            pieces > 1 and residuals.rings[1].max() < 2 and singles[-1].bic > singles[-2].bic
        ):
            break
    by_significance = [lag for _, lag in sorted(clearest, key=lambda each: -each[0])]
    return Scan(
        singles, _distinct(singles[0], [*strongest[:1], *by_significance[:2], *strongest[1:]], 6)
    )


def _by_exact_gain(single: Model, lags: Array) -> list[Array]:
    """The best lags, once the envelope is refitted with each. The image holds it fixed."""
    data, root = single.data, np.sqrt(single.weights)[:, None]
    fringes = data.waves.matrix(lags, slice(None)) * (root * single.envelope[:, None])
    columns = np.c_[single.terms["envelope"].columns, np.ones(len(root))]
    bends = np.linalg.qr(columns * root * single.envelope[:, None])[0]
    fringes -= bends @ (bends.T @ fringes)
    parts = np.stack([fringes.real] if data.is_even else [fringes.real, fringes.imag])
    gains = ((root[:, 0] * single.residual @ parts) ** 2 / ((parts**2).sum(axis=1) + 1e-9)).sum(
        axis=0
    )
    is_scattered = len(data.waves.shape) > 1 and not data.waves.periodic
    return _distinct(single, list(lags[np.argsort(-gains)]), _KEPT[is_scattered])


def _distinct(single: Model, lags: list[Array], most: int) -> list[Array]:
    residuals, kept = residuals_of(single), list[Array]()
    for lag in lags:
        apart = [residuals.fringes_across(lag + sign * other) for other in kept for sign in (1, -1)]
        if len(kept) < most and min(apart, default=np.inf) > UNRESOLVED:
            kept.append(lag)
    return kept
