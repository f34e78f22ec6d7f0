"""Simulated instruments, crystals and distances, for `simulate` and for the experiments."""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.waves import mirrored, radii

# An instrument: the least gap between sources and the blur's deviation, in pixels; the beam
# stop's radius, in cycles a pixel; and the share of dead bins.
GAP, BLUR, BEAM_STOP, DEAD = 2.0, 0.6, 0.01, 0.02
# A crystal, after the benchmark of Elser, Lan and Bendory: atoms keep this far apart, the power
# falls as exp(-decay f²) from this many photons an atom, and <I²>/<I>² sets the grade.
_ATOM_GAP, _DECAY, _PHOTONS_AN_ATOM = 3.0, 12.5, 2.35
GRADES = {"E": 4.5, "M": 4.0, "H": 3.5}
_TRIES = 100_000


def scatter(rng: np.random.Generator, k: int, extent: Array, period: Array, gap: float) -> Array:
    """`k` random positions within `extent`, no two nearer than `gap` on the periodic grid."""
    positions = np.zeros((0, len(extent)))
    for _ in range(_TRIES):
        if len(positions) == k:
            return positions
        new = rng.uniform(0, extent)
        if _is_clear(new, positions, period, gap):
            positions = np.vstack([positions, new])
    raise ValueError(f"{k} sources that are {gap:g} pixels apart do not fit in this extent")


def strengths(rng: np.random.Generator, k: int, values: str) -> Array:
    """Of sizes 0.5 to 1.5: "positive", "complex", or else of either sign."""
    sizes = rng.uniform(0.5, 1.5, k)
    if values == "complex":
        return sizes * np.exp(2j * np.pi * rng.random(k))
    return sizes if values == "positive" else sizes * rng.choice([-1, 1], k)


def points(rng: np.random.Generator, k: int, loop: bool) -> Array:
    """On a loop of length 1, or on a line from 0 to 1; as rows."""
    return np.sort(rng.random(k) if loop else np.r_[0, 1, rng.random(k - 2)])[:, None]


def distances(rng: np.random.Generator, positions: Array, error: float, loop: bool) -> Array:
    """With Gaussian errors. On a loop both arcs are listed, each with its own."""
    gaps = np.abs(positions - positions.T)[np.triu_indices(len(positions), 1)]
    gaps = np.r_[gaps, 1 - gaps] if loop else gaps
    return np.sort(gaps + error * rng.standard_normal(len(gaps)))


def ideal_power(positions: Array, values: Array, shape: tuple[int, ...]) -> Array:
    """|sum_j value_j exp(-2πi f·position_j)|², in the order of `numpy.fft.fftn`."""
    return np.abs(field(positions, values, shape)) ** 2


def instrument(
    rng: np.random.Generator,
    positions: Array,
    values: Array,
    shape: tuple[int, ...],
    photons: float,
) -> Array:
    """Photon counts with this mean, blurred, and NaN behind the beam stop and at dead bins."""
    envelope = instrument_envelope(shape)
    measured = (radii(shape) > BEAM_STOP) & (rng.random(shape) > DEAD)
    power = envelope * ideal_power(positions, values, shape)
    return np.where(measured, rng.poisson(power * photons / power[measured].mean()), np.nan)


def instrument_envelope(shape: tuple[int, ...]) -> Array:
    return np.exp(-((2 * np.pi * BLUR * radii(shape)) ** 2))


def crystal_atoms(
    rng: np.random.Generator, k: int, shape: tuple[int, ...], grade: str
) -> tuple[Array, Array]:
    """Positions and values. Atoms are moved, one at a time, until the contrast is the grade's."""
    size, values = np.array(shape, float), 1.0 + np.arange(k) % 2
    positions = scatter(rng, k, size, size, _ATOM_GAP)
    envelope, waves = _crystal_envelope(shape), field(positions, values, shape)

    def miss(waves: Array) -> float:
        power = envelope * (waves.real**2 + waves.imag**2)
        return float(abs(np.mean(power**2) / power.mean() ** 2 - GRADES[grade]))

    least = miss(waves)
    for atom in rng.integers(k, size=20 * k):
        new = rng.uniform(0, size)
        if least > 0.01 and _is_clear(new, np.delete(positions, atom, 0), size, _ATOM_GAP):
            moved = waves + field(
                np.stack([new, positions[atom]]), values[atom] * np.r_[1, -1], shape
            )
            if (now := miss(moved)) < least:
                positions[atom], waves, least = new, moved, now
    return positions, values


def crystal_pattern(
    rng: np.random.Generator, positions: Array, values: Array, shape: tuple[int, ...]
) -> Array:
    """Photon counts, equal at f and -f, and NaN at frequency 0."""
    power = _crystal_envelope(shape) * ideal_power(positions, values, shape)
    half = rng.poisson(power * _PHOTONS_AN_ATOM / np.mean(values**2) / 2)
    counts = half + mirrored(half).astype(float)
    for axis, size in enumerate(shape):  # an even length has one frequency without a Friedel mate
        np.moveaxis(counts, axis, 0)[size // 2 : (size + 2) // 2 - size % 2] = np.nan
    counts.flat[0] = np.nan
    return counts


def _crystal_envelope(shape: tuple[int, ...]) -> Array:
    return np.exp(-_DECAY * radii(shape) ** 2) * (radii(shape) > 0)


def field(positions: Array, values: Array, shape: tuple[int, ...]) -> Array:
    """sum_j value_j exp(-2πi f·position_j), in the order of `numpy.fft.fftn`."""
    waves = [
        np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(size), axis))
        for size, axis in zip(shape, positions.T, strict=True)
    ]
    leading = values
    for wave in waves[:-1]:
        leading = leading[..., None, :] * wave
    return leading @ waves[-1].T


def _is_clear(new: Array, positions: Array, period: Array, gap: float) -> bool:
    offsets = (positions - new + period / 2) % period - period / 2
    return bool(((offsets**2).sum(axis=1) >= gap**2).all())
