"""Fienup's hybrid input-output, for images too dense for the search in circle_search.py.

routes.py calls it on a spectrum that may be that of a positive image, and has bins.py
refine what it finds. With P for giving an image the measured magnitudes, the state u follows

    u ← P(u)           where P(u) is positive and inside the frame
    u ← u - β P(u)     elsewhere

Before an image is assessed, it takes a few steps of error reduction, which sets those other pixels
to 0 instead.
"""

from collections.abc import Iterator

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array, energy
from ...numerics.iteration import Deadline

# The feedback β of the iteration, as Fienup recommends it.
_FEEDBACK = 0.9
# The iterations between two assessments of the image. Fewer notice a success sooner, and spend more
# on assessing.
_ITERATIONS_PER_CHECK = 100
# The steps of error reduction before each assessment.
_ERROR_REDUCTION_STEPS = 10
# The assessments after which a start is given up.
_CHECKS_PER_START = 20
# A start's best image is worth refining if its magnitudes have a relative misfit below this.
_MAX_MISFIT = 0.05
# Below this misfit, a start ends early.
_CONVERGED_MISFIT = _MAX_MISFIT / 20


def extended_starts(
    power: Array, starts: int, rng: np.random.Generator, deadline: Deadline
) -> Iterator[tuple[Array, Array]]:
    """Search for a positive image that lies within half the grid along each axis.

    `power` is a whole DFT with NaN where unmeasured. Each of `starts` random starts that comes
    close to it yields a rough image, as flat indices and their values.
    """
    shape, frame = power.shape, tuple(slice((size + 1) // 2) for size in power.shape)
    amplitudes = np.sqrt(np.maximum(power, 0))[..., : shape[-1] // 2 + 1].astype(np.float32)
    known = ~np.isnan(amplitudes)
    amplitudes = np.nan_to_num(amplitudes)
    inside = np.zeros(shape, bool)
    inside[frame] = True

    def impose_magnitudes(image: Array) -> Array:
        spectrum = fft.rfftn(image)
        return fft.irfftn(
            spectrum * np.where(known, amplitudes / (np.abs(spectrum) + 1e-20), 1), shape
        )

    for _ in range(starts):
        state = rng.random(shape, np.float32) * inside
        best, least_misfit = None, np.inf
        for _ in range(_CHECKS_PER_START):
            for _ in range(_ITERATIONS_PER_CHECK):
                image = impose_magnitudes(state)
                state = np.where(inside & (image > 0), image, state - _FEEDBACK * image)
            image = np.maximum(image, 0) * inside
            for _ in range(_ERROR_REDUCTION_STEPS):
                image = np.maximum(impose_magnitudes(image), 0) * inside
            misfit = np.sqrt(energy(impose_magnitudes(image) - image) / (energy(image) or 1.0))
            if misfit < least_misfit:
                best, least_misfit = image, misfit
            if deadline.passed:
                return
            if least_misfit < _CONVERGED_MISFIT:
                break
        if best is not None and least_misfit < _MAX_MISFIT:
            support = np.flatnonzero(best > least_misfit * best.max())
            yield support, best.ravel()[support].astype(float)
