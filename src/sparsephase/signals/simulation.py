"""Random sources, and what an instrument, a crystal or a list of distances would show of them.

`sparsephase simulate`, the study's trials and the benchmarks draw their instances here. Positions
have shape (k, d), in pixels unless a function says otherwise, and values have shape (k,). Spectra
are whole DFTs of the given `shape`, in the order of `numpy.fft.fftn`.
"""

import numpy as np

from ..numerics.arrays import Array
from ..numerics.waves import mirrored, radii

# These define the simulated problems, so a change to any of them outdates published results.

# The least gap between an instrument's sources, in pixels.
GAP = 2.0
# The standard deviation of its Gaussian blur, in pixels.
BLUR = 0.6
# The radius of its beam stop, in cycles a pixel.
BEAM_STOP = 0.01
# The share of its bins that are dead.
DEAD_BIN_SHARE = 0.02

# Crystals follow the benchmark of Elser, Lan and Bendory. Atoms keep this far apart.
_ATOM_GAP_PIXELS = 3.0
# The power falls as exp(-decay f²), with f in cycles a pixel.
_DECAY_SQUARE_PIXELS = 12.5
# The mean count of a bin before that decay, for each atom.
_PHOTONS_PER_ATOM = 2.35
# The contrast <I²>/<I>² of an easy, a medium and a hard crystal.
GRADES = {"E": 4.5, "M": 4.0, "H": 3.5}
# Atoms stop moving once the contrast is this near the grade's.
_GRADE_TOLERANCE = 0.01
# The most moves that are tried, for each atom.
_MOVES_PER_ATOM = 20

# The most positions that `draw_positions` draws before it decides that the sources do not fit.
_MAX_DRAWS = 100_000


def draw_positions(
    rng: np.random.Generator, k: int, extent: Array, period: Array, gap: float
) -> Array:
    """Draw `k` positions from 0 to `extent`, no two nearer than `gap` on a torus of this `period`.

    `extent` and `period` have shape (d,). Raises `ValueError` if the positions do not fit.
    """
    positions = np.zeros((0, len(extent)))
    for _ in range(_MAX_DRAWS):
        if len(positions) == k:
            return positions
        new = rng.uniform(0, extent)
        if _is_clear(new, positions, period, gap):
            positions = np.vstack([positions, new])
    raise ValueError(f"{k} sources that are {gap:g} pixels apart do not fit in this extent")


def draw_values(rng: np.random.Generator, k: int, values: str) -> Array:
    """Draw `k` values of sizes 0.5 to 1.5: "positive", "complex", or else of either sign."""
    sizes = rng.uniform(0.5, 1.5, k)
    if values == "complex":
        return sizes * np.exp(2j * np.pi * rng.random(k))
    return sizes if values == "positive" else sizes * rng.choice([-1, 1], k)


def points(rng: np.random.Generator, k: int, loop: bool) -> Array:
    """Draw `k` ascending points, of shape (k, 1), on a loop of length 1 or a line from 0 to 1.

    On a line, both ends are among them.
    """
    return np.sort(rng.random(k) if loop else np.r_[0, 1, rng.random(k - 2)])[:, None]


def distances(rng: np.random.Generator, positions: Array, error: float, loop: bool) -> Array:
    """Return the sorted distances of (k, 1) `positions`, with Gaussian errors of size `error`.

    On a loop both arcs of a pair are listed, each with an error of its own.
    """
    gaps = np.abs(positions - positions.T)[np.triu_indices(len(positions), 1)]
    gaps = np.r_[gaps, 1 - gaps] if loop else gaps
    return np.sort(gaps + error * rng.standard_normal(len(gaps)))


def ideal_power(positions: Array, values: Array, shape: tuple[int, ...]) -> Array:
    """Return |sum_j value_j exp(-2πi f·position_j)|² at each bin."""
    return np.abs(field(positions, values, shape)) ** 2


def instrument(
    rng: np.random.Generator,
    positions: Array,
    values: Array,
    shape: tuple[int, ...],
    photons: float,
) -> Array:
    """Draw the photon counts of blurred sources, with a mean of `photons` in a measured bin.

    The counts are NaN behind the beam stop and at dead bins.
    """
    envelope = instrument_envelope(shape)
    measured = (radii(shape) > BEAM_STOP) & (rng.random(shape) > DEAD_BIN_SHARE)
    power = envelope * ideal_power(positions, values, shape)
    return np.where(measured, rng.poisson(power * photons / power[measured].mean()), np.nan)


def instrument_envelope(shape: tuple[int, ...]) -> Array:
    """Return the factor by which the instrument's blur lowers the power at each bin."""
    return np.exp(-((2 * np.pi * BLUR * radii(shape)) ** 2))


def crystal_atoms(
    rng: np.random.Generator, k: int, shape: tuple[int, ...], grade: str
) -> tuple[Array, Array]:
    """Draw the positions and the values, 1 and 2 in turn, of a crystal's `k` atoms.

    Atoms are moved at random, one at a time, to bring the contrast near that of `grade`, a key of
    `GRADES`.
    """
    size, values = np.array(shape, float), 1.0 + np.arange(k) % 2
    positions = draw_positions(rng, k, size, size, _ATOM_GAP_PIXELS)
    envelope, waves = _crystal_envelope(shape), field(positions, values, shape)

    def miss(waves: Array) -> float:
        power = envelope * (waves.real**2 + waves.imag**2)
        return float(abs(np.mean(power**2) / power.mean() ** 2 - GRADES[grade]))

    least = miss(waves)
    for atom in rng.integers(k, size=_MOVES_PER_ATOM * k):
        new = rng.uniform(0, size)
        if least > _GRADE_TOLERANCE and _is_clear(
            new, np.delete(positions, atom, 0), size, _ATOM_GAP_PIXELS
        ):
            moved = waves + field(
                np.stack([new, positions[atom]]), values[atom] * np.r_[1, -1], shape
            )
            if (now := miss(moved)) < least:
                positions[atom], waves, least = new, moved, now
    return positions, values


def crystal_pattern(
    rng: np.random.Generator, positions: Array, values: Array, shape: tuple[int, ...]
) -> Array:
    """Draw a crystal's photon counts, which are equal at f and -f.

    They are NaN at frequency 0, and at the frequency -1/2 of any axis of even length.
    """
    power = _crystal_envelope(shape) * ideal_power(positions, values, shape)
    half = rng.poisson(power * _PHOTONS_PER_ATOM / np.mean(values**2) / 2)
    counts = half + mirrored(half).astype(float)
    for axis, size in enumerate(shape):  # an even length has one frequency without a Friedel mate
        np.moveaxis(counts, axis, 0)[size // 2 : (size + 2) // 2 - size % 2] = np.nan
    counts.flat[0] = np.nan
    return counts


def _crystal_envelope(shape: tuple[int, ...]) -> Array:
    return np.exp(-_DECAY_SQUARE_PIXELS * radii(shape) ** 2) * (radii(shape) > 0)


def field(positions: Array, values: Array, shape: tuple[int, ...]) -> Array:
    """Return sum_j value_j exp(-2πi f·position_j) at each bin."""
    waves = [
        np.exp(-2j * np.pi * np.outer(np.fft.fftfreq(size), axis))
        for size, axis in zip(shape, positions.T, strict=True)
    ]
    leading = values
    for wave in waves[:-1]:
        leading = leading[..., None, :] * wave
    return leading @ waves[-1].T


def _is_clear(new: Array, positions: Array, period: Array, gap: float) -> bool:
    """Return whether the point `new` is at least `gap` from all `positions`, on the torus."""
    offsets = (positions - new + period / 2) % period - period / 2
    return bool(((offsets**2).sum(axis=1) >= gap**2).all())
