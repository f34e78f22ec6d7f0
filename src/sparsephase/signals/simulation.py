"""Simulated instruments and crystals, for `simulate` and for the experiments."""

import numpy as np

from ..numerics.arrays import Array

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


def ideal_power(positions: Array, values: Array, shape: tuple[int, ...]) -> Array:
    """|sum_j value_j exp(-2πi f·position_j)|², in the order of `numpy.fft.fftn`."""
    return np.abs(_field(positions, values, shape)) ** 2


def instrument(
    rng: np.random.Generator,
    positions: Array,
    values: Array,
    shape: tuple[int, ...],
    photons: float,
) -> Array:
    """Photon counts with this mean, blurred, and NaN behind the beam stop and at dead bins."""
    envelope = instrument_envelope(shape)
    measured = (_radii(shape) > BEAM_STOP) & (rng.random(shape) > DEAD)
    power = envelope * ideal_power(positions, values, shape)
    return np.where(measured, rng.poisson(power * photons / power[measured].mean()), np.nan)


def instrument_envelope(shape: tuple[int, ...]) -> Array:
    return np.exp(-((2 * np.pi * BLUR * _radii(shape)) ** 2))


def crystal_atoms(
    rng: np.random.Generator, k: int, shape: tuple[int, ...], grade: str
) -> tuple[Array, Array]:
    """Positions and values. Atoms are moved, one at a time, until the contrast is the grade's."""
    size, values = np.array(shape, float), 1.0 + np.arange(k) % 2
    positions = scatter(rng, k, size, size, _ATOM_GAP)
    envelope, field = _crystal_envelope(shape), _field(positions, values, shape)

    def miss(field: Array) -> float:
        power = envelope * (field.real**2 + field.imag**2)
        return float(abs(np.mean(power**2) / power.mean() ** 2 - GRADES[grade]))

    least = miss(field)
    for atom in rng.integers(k, size=20 * k):
        new = rng.uniform(0, size)
        if least > 0.01 and _is_clear(new, np.delete(positions, atom, 0), size, _ATOM_GAP):
            moved = field + _field(np.stack([new, positions[atom]]), values[atom] * np.r_[1, -1], shape)
            if (now := miss(moved)) < least:
                positions[atom], field, least = new, moved, now
    return positions, values


def crystal_pattern(
    rng: np.random.Generator, positions: Array, values: Array, shape: tuple[int, ...]
) -> Array:
    """Photon counts, equal at f and -f, and NaN at frequency 0."""
    power = _crystal_envelope(shape) * ideal_power(positions, values, shape)
    half = rng.poisson(power * _PHOTONS_AN_ATOM / np.mean(values**2) / 2)
    counts = half + np.roll(np.flip(half), 1, tuple(range(len(shape)))).astype(float)
    for axis, size in enumerate(shape):  # an even length has one frequency without a twin
        np.moveaxis(counts, axis, 0)[size // 2 : (size + 2) // 2 - size % 2] = np.nan
    counts.flat[0] = np.nan
    return counts


def _crystal_envelope(shape: tuple[int, ...]) -> Array:
    return np.exp(-_DECAY * _radii(shape) ** 2) * (_radii(shape) > 0)


def _field(positions: Array, values: Array, shape: tuple[int, ...]) -> Array:
    waves = [
        np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(size), axis))
        for size, axis in zip(shape, positions.T, strict=True)
    ]
    leading = values
    for wave in waves[:-1]:
        leading = leading[..., None, :] * wave
    return leading @ waves[-1].T


def _radii(shape: tuple[int, ...]) -> Array:
    return np.sqrt(sum(f**2 for f in np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij")))


def _is_clear(new: Array, positions: Array, period: Array, gap: float) -> bool:
    offsets = (positions - new + period / 2) % period - period / 2
    return bool(((offsets**2).sum(axis=1) >= gap**2).all())
