"""Relaxed reflect-reflect (RRR), the baseline of the crystal benchmark.

    u ← u + β (P_amplitudes(2 P_sparse(u) - u) - P_sparse(u))

P_sparse keeps the largest pixels, a fixed number for each atom, where they are positive.
P_amplitudes imposes the measured magnitudes on the DFT. sources.py calls `solve`, and
scores/sources.py applies the benchmark's test of a solution to every method.

References
----------
Elser, Lan and Bendory, "Benchmark problems for phase retrieval", arXiv:1706.00399.
"""

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array, energy
from ....numerics.iteration import Deadline
from ....signals.spectrum import Spectrum
from ....sources.located import Located

# The benchmark fixes these two. Each atom is allowed this many pixels.
PIXELS_PER_ATOM = 8
# A crystal is solved once those pixels hold more than this share of the image's power.
SOLVED_POWER_SHARE = 0.95
# Added to a magnitude, so that an empty bin causes no division by zero in single precision.
_TINY_MAGNITUDE = 1e-20


def solve(
    data_and_seed: tuple[Spectrum, int],
    *,
    count: int,
    beta: float = 0.5,
    iterations: int = 100_000,
    time_limit: float | None = None,
) -> Located:
    """Iterate from random phases until the benchmark's test is passed, or a budget is spent.

    `count` is the number of atoms, `beta` is the step β, and `time_limit` is in seconds. RRR finds
    an image and not atoms. So each of the image's `PIXELS_PER_ATOM * count` largest pixels is
    returned as a source, without errors. The status is "recovered" if the test was passed.
    """
    spectrum, seed = data_and_seed
    kept_pixels = PIXELS_PER_ATOM * count
    shape, amplitudes = spectrum.power.shape, half_magnitudes(spectrum).astype(np.float32)
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(amplitudes.shape))
    state = fft.irfftn(amplitudes * phases, shape).astype(np.float32)
    status = "failed"
    deadline = Deadline.after(time_limit)
    for iteration in range(1, iterations + 1):  # noqa: B007
        in_support = _mask_of_largest(state, kept_pixels)
        sparse = np.maximum(state, 0) * in_support
        reflected = fft.rfftn(2 * sparse - state)
        imposed = reflected * (amplitudes / (np.abs(reflected) + _TINY_MAGNITUDE))
        # Frequency 0 is not measured. It keeps its value, but may not be negative.
        imposed.flat[0] = max(reflected.flat[0].real, 0)
        image = fft.irfftn(imposed, shape)
        if energy(image[in_support]) > SOLVED_POWER_SHARE * energy(image):
            status = "recovered"
            break
        if deadline.passed:
            break
        state += beta * (image - sparse)
    largest = _mask_of_largest(image, kept_pixels)
    pixels, values = np.argwhere(largest).astype(float), image[largest].astype(float)
    no_errors = np.zeros(0)
    return Located(pixels, values, no_errors, no_errors, status, "", iteration)


def half_magnitudes(spectrum: Spectrum) -> Array:
    """Return the magnitudes of the bins that `rfftn` holds, with 0 where none was measured."""
    half = spectrum.power[..., : spectrum.power.shape[-1] // 2 + 1]
    return np.sqrt(np.maximum(np.nan_to_num(half), 0))


def _mask_of_largest(image: Array, count: int) -> Array:
    """Return a mask of the `count` largest pixels, and of any that tie with the least of them."""
    return image >= np.partition(image.ravel(), -count)[-count]
