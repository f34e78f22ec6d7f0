"""Whether the sources can be real: their spectrum is then the same at f and -f."""

import numpy as np

from ...fitting.least_squares import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.view import View, is_narrow_band, view_of
from ...numerics.arrays import energy
from ...numerics.clock import NEVER
from ...signals.spectrum import Spectrum

# The share of rows that need their Friedel mate, for the two halves to be compared.
_PAIRED = 0.5
# Mates that differ by more than this share of their common variation are unrelated.
_UNRELATED = 0.7


def views_to_try(spectrum: Spectrum, values: str | None) -> list[View]:
    """One view if the user or the two halves of the data settle it; else real and complex."""
    if values == "complex" or (values is None and is_narrow_band(spectrum)):
        return [view_of(spectrum, is_real=False)]
    folded = view_of(spectrum, is_real=True, folded=True)
    is_dft, on_line = spectrum.frequencies is None, len(folded.waves.shape) == 1
    if is_dft and (
        values or ((folded.repeats == 1).all() and _is_paired(folded, len(folded.rows)))
    ):
        return [folded]
    other = view_of(spectrum, is_real=False)
    is_paired = _is_paired(folded, len(other))
    if is_paired and _difference_is_noise(folded, other):
        return [folded]
    if is_paired and not values and (is_dft or not on_line):
        return [other]
    # A scan along a line may have its centre anywhere.
    real = view_of(spectrum, is_real=True, folded=not on_line)
    return [real] if values else [real, other]


def _is_paired(folded: View, unfolded: int) -> bool:
    return unfolded > (1 + _PAIRED) * len(folded)


def _difference_is_noise(real: View, other: View) -> bool:
    single = fit(Model.single(real), NEVER, steps=5)
    mate = np.zeros(len(other), int)
    mate[other.rows] = real.rows
    spread = np.sqrt(single.variance[mate])
    odd = np.clip((other.power - real.power[mate]) / spread, -4, 4)
    even = np.clip(single.residual[mate] / spread, -4, 4)
    if energy(odd) < 1e-6 * energy(even):
        return True
    highest = np.abs(other.waves.image(odd)).max() ** 2 / energy(odd)
    is_white = highest < residuals_of(single).threshold
    # Unrelated halves of strong speckle are complex sources; of weak noise, they say nothing.
    return bool(
        is_white and (energy(odd) < _UNRELATED * energy(even) or residuals_of(single).speckle < 0.1)
    )
