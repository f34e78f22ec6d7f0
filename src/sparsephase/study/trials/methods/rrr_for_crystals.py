"""Relaxed reflect-reflect, the baseline of the crystal benchmark.

    u ← u + β (P_amplitudes(2 P_sparse(u) - u) - P_sparse(u))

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

# The benchmark's own constants: pixels an atom, and the share of the power that they must hold.
PIXELS, SOLVED = 8, 0.95


def solve(
    posed: tuple[Spectrum, int],
    *,
    count: int,
    beta: float = 0.5,
    iterations: int = 100_000,
    time_limit: float | None = None,
) -> Located:
    """Returns the pixels that hold the atoms, each as a source."""
    (spectrum, seed), kept = posed, PIXELS * count
    shape, amplitudes = spectrum.power.shape, magnitudes(spectrum).astype(np.float32)
    phases = np.exp(2j * np.pi * np.random.default_rng(seed).random(amplitudes.shape))
    state, status = fft.irfftn(amplitudes * phases, shape).astype(np.float32), "failed"
    deadline = Deadline.after(time_limit)
    for done in range(1, iterations + 1):  # noqa: B007
        inside = state >= np.partition(state.ravel(), -kept)[-kept]
        sparse = np.maximum(state, 0) * inside
        reflected = fft.rfftn(2 * sparse - state)
        imposed = reflected * (amplitudes / (np.abs(reflected) + 1e-20))
        imposed.flat[0] = max(reflected.flat[0].real, 0)
        image = fft.irfftn(imposed, shape)
        if energy(image[inside]) > SOLVED * energy(image):
            status = "recovered"
            break
        if deadline.passed:
            break
        state += beta * (image - sparse)
    top = image >= np.partition(image.ravel(), -kept)[-kept]
    pixels, no_errors = np.argwhere(top).astype(float), np.zeros(0)
    return Located(pixels, image[top].astype(float), no_errors, no_errors, status, "", done)


def magnitudes(spectrum: Spectrum) -> Array:
    """The half that `rfftn` holds, with 0 where unmeasured."""
    half = spectrum.power[..., : spectrum.power.shape[-1] // 2 + 1]
    return np.sqrt(np.maximum(np.nan_to_num(half), 0))
