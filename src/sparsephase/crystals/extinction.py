"""Extinction: a good crystal's strongest reflections come out too weak.

    |F| ← |F| (1 + 0.001 x |F|² λ³ / sin 2θ)^(-1/4)

That is SHELXL's model, and x is the number on its EXTI card. Left out, extinction makes the heavy
atoms look lighter than they are.
"""

import numpy as np

from ..numerics.arrays import Array

# The values of x that are tried weaken the strongest reflection's intensity by these factors.
_WEAKENINGS = np.geomspace(1.05, 6, 16)
# The wavelength of Mo Kα in ångström, for data that states none. It hardly changes the fit.
_USUAL_WAVELENGTH = 0.71073


def angular_factor(s2: Array, wavelength: float | None) -> Array:
    """0.001 λ³ / sin 2θ, at each 1/d²."""
    wavelength = wavelength or _USUAL_WAVELENGTH
    sine = np.minimum(wavelength * np.sqrt(s2) / 2, 0.999)
    return 0.001 * wavelength**3 / (2 * sine * np.sqrt(1 - sine**2))


def weakened(sizes: Array, x: float, angular: Array) -> Array:
    """The amplitudes `sizes` under extinction."""
    return sizes * (1 + x * angular * sizes**2) ** -0.25 if x else sizes


def estimate(
    amplitudes: Array, sizes: Array, s2: Array, angular: Array
) -> tuple[float, float, float]:
    """Fit x to the strong ones of the measured `amplitudes`, beside a scale and an overall U.

    Returns x, that U in square ångström, and the share of the squared misfit that x removes.
    """
    strong = (sizes > np.median(sizes)) & (amplitudes > np.median(amplitudes))
    amplitudes, sizes, angular = amplitudes[strong], sizes[strong], angular[strong]
    if len(sizes) < 10:
        return 0.0, 0.0, 0.0
    options = np.r_[0, (_WEAKENINGS**2 - 1) / np.max(angular * sizes**2)]
    roots = np.sqrt(amplitudes)[:, None]  # the strongest say the most
    ratios = np.transpose([np.log(amplitudes / weakened(sizes, x, angular)) for x in options])
    basis = np.c_[np.ones(len(sizes)), -2 * np.pi**2 * s2[strong]] * roots
    terms = np.linalg.lstsq(basis, ratios * roots)[0]
    misfits = np.sum((basis @ terms - ratios * roots) ** 2, axis=0)
    best = misfits.argmin()
    return float(options[best]), float(terms[1, best]), float(1 - misfits[best] / misfits[0])
