"""The formula for extinction, by which a good crystal's strongest reflections come out too weak.

    |F| ← |F| (1 + 0.001 x |F|² λ³ / sin 2θ)^(-1/4)

That is SHELXL's model, and x is the number on its EXTI card. Left out, extinction makes the heavy
atoms look lighter than they are. `finishing` estimates x, and `refinement` then applies it.
"""

import numpy as np

from ..numerics.arrays import Array

# The values of x that are tried divide the most affected intensity by these factors.
_TRIAL_WEAKENINGS = np.geomspace(1.05, 6, 16)
# Mo Kα, for data that states no wavelength. The choice hardly changes the fit.
_DEFAULT_WAVELENGTH_ANGSTROM = 0.71073
# With fewer strong reflections than this, x is not estimated.
_MIN_STRONG_REFLECTIONS = 10


def angular_factor(s2: Array, wavelength: float | None) -> Array:
    """Return 0.001 λ³ / sin 2θ at each 1/d² in `s2`, for a wavelength in ångström."""
    wavelength = wavelength or _DEFAULT_WAVELENGTH_ANGSTROM
    sine = np.minimum(wavelength * np.sqrt(s2) / 2, 0.999)  # sin θ, kept where sin 2θ > 0
    return 0.001 * wavelength**3 / (2 * sine * np.sqrt(1 - sine**2))


def apply_extinction(calculated: Array, x: float, angular: Array) -> Array:
    """Return the `calculated` amplitudes, weakened. `angular` comes from `angular_factor`."""
    return calculated * (1 + x * angular * calculated**2) ** -0.25 if x else calculated


def estimate_extinction(
    measured: Array, calculated: Array, s2: Array, angular: Array
) -> tuple[float, float, float]:
    """Fit x to the strong reflections, together with a scale and a change of every atom's U.

    Each argument has an entry for each reflection, and the `calculated` amplitudes are without
    extinction. Returns x, the change of U in Å², and the share of the squared misfit that x
    removes.
    """
    is_strong = (calculated > np.median(calculated)) & (measured > np.median(measured))
    measured, calculated, angular = measured[is_strong], calculated[is_strong], angular[is_strong]
    if len(calculated) < _MIN_STRONG_REFLECTIONS:
        return 0.0, 0.0, 0.0
    trial_xs = np.r_[0, (_TRIAL_WEAKENINGS**2 - 1) / np.max(angular * calculated**2)]
    # For each x, log(measured / calculated) is fitted by a line in 1/d². Each reflection is
    # weighted by its amplitude, because the strongest say the most about extinction.
    root_weights = np.sqrt(measured)[:, None]
    log_ratios = np.transpose(
        [np.log(measured / apply_extinction(calculated, x, angular)) for x in trial_xs]
    )
    basis = np.c_[np.ones(len(calculated)), -2 * np.pi**2 * s2[is_strong]] * root_weights
    lines = np.linalg.lstsq(basis, log_ratios * root_weights)[0]
    misfits = np.sum((basis @ lines - log_ratios * root_weights) ** 2, axis=0)
    best = misfits.argmin()
    return float(trial_xs[best]), float(lines[1, best]), float(1 - misfits[best] / misfits[0])
