"""Simulated instruments that depart from the ideal model as real ones do, each drawn at random.

None uses the terms of the fit: lamps are sums of bumps, fading is a Gaussian or a sinc, dispersion
is Cauchy's, and halos have a core and a skirt of different shapes.

Each instrument takes a generator and the number of sources k, and returns a `Scene`. fringes.py
and the tests of `locate` draw from them.
"""

from collections.abc import Callable

import numpy as np

from sparsephase.numerics.arrays import Array
from sparsephase.numerics.waves import mirrored
from sparsephase.signals.simulation import draw_positions
from sparsephase.signals.spectrum import Spectrum

# The spectrum, and the true positions, of shape (k, d).
Scene = tuple[Spectrum, Array]


def film(rng: np.random.Generator, k: int = 2) -> Scene:
    """Draw reflections in a layer, against 1/wavelength: lamp, fading, dispersion, stray light."""
    f = 1 / np.linspace(450, 950, rng.integers(250, 500))
    band = np.ptp(f)
    u = (f - f.mean()) / band  # the place in the band, with 0 at the mean frequency
    positions = _draw_line_positions(rng, k, np.exp(rng.uniform(np.log(3), np.log(40)))) / band
    # Cauchy's dispersion. The -3 keeps the spacing of the fringes at mid band as it was.
    warped = f * (1 + rng.uniform(0, 0.01) * (f**2 / np.mean(f**2) - 3))
    fading = rng.uniform(0, 0.85) * f / f.max()
    contrast = rng.uniform(0.3, 1) * (
        np.sinc(fading) if rng.random() < 0.5 else np.exp(-2 * fading**2)
    )
    bumps = sum(
        rng.uniform(0, 0.6) * np.exp(-(((u - rng.uniform(-0.6, 0.8)) / rng.uniform(0.2, 0.5)) ** 2))
        for _ in range(3)
    )
    values = _draw_values(rng, k, signed=True)
    power = (0.3 + bumps) * _interference_power(warped[:, None], positions, values, contrast)
    power += rng.uniform(-0.1, 0.3) * (1 + rng.uniform(-1, 1) * u)  # a sloping background
    noise = 10 ** rng.uniform(-2.7, -1.6) * rng.standard_normal(len(f))
    return Spectrum(power + noise, f), positions


def slits(rng: np.random.Generator, k: int = 2) -> Scene:
    """Draw equal slits, scanned off centre by a detector whose zero may be off."""
    x = np.linspace(-1, 1, rng.integers(300, 600)) - rng.uniform(-0.2, 0.2)
    spacing = rng.uniform(3, 7)
    positions = spacing * np.arange(k)[:, None]
    centre = rng.uniform(-0.1, 0.1) * rng.integers(2)  # 0 in half of the draws
    power = _interference_power((x - centre)[:, None], positions, np.ones(k), rng.uniform(0.9, 1))
    power *= np.sinc((x - centre) * spacing / rng.uniform(3, 8)) ** 2  # the pattern of one slit
    counts = rng.poisson(10 ** rng.uniform(2.5, 4) * (power / power.max() + rng.uniform(0, 0.1)))
    zero_offset = rng.uniform(0, 0.5) * rng.integers(2) * counts.max()
    return Spectrum(counts - zero_offset, x), positions


def photons(rng: np.random.Generator, k: int = 2) -> Scene:
    """Draw fringes in a lamp's band, with a mean of 1 to 30 photons a bin."""
    f = np.linspace(rng.uniform(0, 0.5), 1, 400)
    positions = _draw_line_positions(rng, k, rng.uniform(8, 60)) / np.ptp(f)
    lamp = np.exp(-(((f - f.mean()) / np.ptp(f) / rng.uniform(0.4, 1)) ** 2))
    power = lamp * _interference_power(f[:, None], positions, _draw_values(rng, k), 1.0)
    return Spectrum(rng.poisson(power * 10 ** rng.uniform(0, 1.5) / power.mean()), f), positions


def speckle(rng: np.random.Generator, k: int = 2) -> Scene:
    """Draw the mean power of many 48 × 48 frames: elliptical seeing core, skirt, photon noise."""
    f = np.stack(np.meshgrid(*[np.fft.fftfreq(48)] * 2, indexing="ij"), axis=-1).reshape(-1, 2)
    positions = draw_positions(rng, k, np.full(2, 16.0), np.full(2, 99), 4.0)

    def radius(stretch: float) -> Array:
        """Return |f|, its square stretched by up to `stretch` along a random direction."""
        angle = rng.uniform(0, np.pi)
        along = f @ [np.cos(angle), np.sin(angle)]
        return np.sqrt((f**2).sum(axis=1) + rng.uniform(0, stretch) * along**2)

    core = 100 * np.exp(-((radius(0.6) / 0.04) ** (5 / 3)))
    skirt = np.exp(-((radius(0.3) / rng.uniform(0.15, 0.3)) ** 2))
    fringes = _interference_power(f, positions, _draw_values(rng, k), rng.uniform(0.6, 1))
    background = 10 ** rng.uniform(-2, -0.5)
    power = (core + skirt) * fringes + background
    # A real image has the same power at f and -f, and so the same noise.
    noise = rng.standard_normal((48, 48)) * rng.uniform(0.02, 0.1)
    return Spectrum(power.reshape(48, 48) * (1 + noise + mirrored(noise))), positions


def baselines(rng: np.random.Generator, k: int = 2) -> Scene:
    """Draw squared visibilities from 4 to 6 telescopes, with errors of calibration."""
    # Points in the plane are complex numbers here, so that a product rotates them.
    stations = rng.uniform(-1, 1, 2 * rng.integers(4, 7)).view(complex)
    pairs = (stations - stations[:, None])[np.triu_indices(len(stations), 1)]
    # Each baseline is seen at 3 to 6 angles, and each time in 6 spectral channels.
    angles = np.linspace(0, rng.uniform(0.3, 1), rng.integers(3, 7))
    tracks = np.outer(np.exp(1j * angles), pairs).ravel()
    uv = np.outer(tracks / np.abs(tracks).max(), np.linspace(0.85, 1, 6))
    f = np.c_[uv.real.ravel(), uv.imag.ravel()]
    positions = draw_positions(rng, k, np.full(2, 7.0), np.full(2, 99), 1.5)
    fluxes = np.r_[1, 10 ** rng.uniform(-1.3, 0, k - 1)]
    power = _interference_power(f, positions, fluxes / fluxes.sum(), 1.0)
    power *= np.exp(-rng.uniform(0, 0.7) * (f**2).sum(axis=1))
    errors = rng.uniform(0.01, 0.03) * (power + 0.2)
    # The channels of one observation share its error of calibration.
    calibration = np.repeat(rng.standard_normal(len(tracks)), 6) * rng.uniform(0, 1)
    measured = power + errors * (rng.standard_normal(len(f)) + calibration)
    return Spectrum(measured, f, errors=errors), positions


INSTRUMENTS: dict[str, Callable[..., Scene]] = {
    each.__name__: each for each in (film, slits, photons, speckle, baselines)
}


def _draw_line_positions(rng: np.random.Generator, k: int, fringes: float) -> Array:
    """Return (k, 1) positions, in fringes across the band.

    A pair lies exactly `fringes` apart. More sources are scattered, and get more room if needed.
    """
    if k < 3:
        return fringes * np.arange(k)[:, None]
    return draw_positions(rng, k, np.array([max(fringes, 10.0 * k)]), np.array([1e9]), 3.0)


def _draw_values(rng: np.random.Generator, k: int, signed: bool = False) -> Array:
    """Return k values of unit norm, each at least 0.4 times the first in size."""
    values = np.r_[1, rng.uniform(0.4, 1, k - 1) * (rng.choice([-1, 1], k - 1) if signed else 1)]
    return values / np.linalg.norm(values)


def _interference_power(
    f: Array, positions: Array, values: Array, contrast: Array | float
) -> Array:
    """Return the sources' power at (m, d) frequencies, with the fringes scaled by `contrast`."""
    mean = values @ values
    return mean + contrast * (np.abs(np.exp(-2j * np.pi * f @ positions.T) @ values) ** 2 - mean)
