"""Whether the sources can be real: their spectrum is then the same at f and -f."""

import numpy as np

from ...numerics.arrays import energy
from ...numerics.clock import NEVER
from ...signals.spectrum import Spectrum
from ..model.fit import fit
from ..model.residuals import Residuals
from ..model.state import Model
from ..model.view import View, is_narrow_band, view_of

# The share of rows that need their mate at -f, for the two halves to be compared.
_PAIRED = 0.5
# Friedel mates that differ by more than this share of their common variation are unrelated.
_UNRELATED = 0.7
# From this ratio of its ends, a band leaves real sources free to slip by a fringe.
_OFF_CENTRE = 0.25


def views_to_try(spectrum: Spectrum, values: str | None) -> list[View]:
    """One view if the user or the two halves of the data settle it; else real and complex."""
    if values == "complex" or (values is None and is_narrow_band(spectrum)):
        return [view_of(spectrum, is_real=False)]
    real = view_of(spectrum, is_real=True)
    if values or _mates_agree(spectrum, real):
        return [real]
    other = view_of(spectrum, is_real=False)
    if len(other) < (1 + _PAIRED) * len(real):
        return [other, real] if is_off_centre(real) else [real, other]
    return [real if _difference_is_noise(real, other) else other]


def is_off_centre(view: View) -> bool:
    """Whether the data is a band that stays away from frequency 0."""
    sizes = np.linalg.norm(view.waves.f, axis=1)
    return (
        view.is_real
        and len(view.waves.shape) == 1
        and bool(sizes.min() > _OFF_CENTRE * sizes.max())
    )


def _mates_agree(spectrum: Spectrum, real: View) -> bool:
    is_paired = len(real.rows) > (1 + _PAIRED) * len(real)
    return is_paired and spectrum.frequencies is None and bool((real.repeats == 1).all())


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
    is_white = highest < Residuals(single).threshold
    # Unrelated halves of strong speckle are complex sources; of weak noise, they say nothing.
    return bool(
        is_white and (energy(odd) < _UNRELATED * energy(even) or Residuals(single).contrast < 0.1)
    )
