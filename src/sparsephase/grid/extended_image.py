"""Fienup's hybrid input-output, for images too dense for the search in circle_search.py."""

from collections.abc import Iterator

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, energy
from ..numerics.iteration import Deadline

# The feedback β of the iteration, as Fienup recommends it.
_FEEDBACK = 0.9
# The iterations between two looks at the image, and the looks of one start.
_STRETCH = 100
_STRETCHES = 20
# The relative misfit of the magnitudes at which it has found the object.
_FOUND = 0.05


def extended_starts(
    power: Array, starts: int, rng: np.random.Generator, deadline: Deadline
) -> Iterator[tuple[Array, Array]]:
    """Search for a positive image that lies within half the grid along each axis.

    `power` is a whole DFT with NaN where unmeasured. Yields flat indices and their values.
    """
    shape, frame = power.shape, tuple(slice((size + 1) // 2) for size in power.shape)
    amplitudes = np.sqrt(np.maximum(power, 0))[..., : shape[-1] // 2 + 1].astype(np.float32)
    known, inside = ~np.isnan(amplitudes), np.zeros(shape, bool)
    amplitudes, inside[frame] = np.nan_to_num(amplitudes), True

    def projected(image: Array) -> Array:
        spectrum = fft.rfftn(image)
        return fft.irfftn(
            spectrum * np.where(known, amplitudes / (np.abs(spectrum) + 1e-20), 1), shape
        )

    for _ in range(starts):
        state, best, least = rng.random(shape, np.float32) * inside, None, np.inf
        for _ in range(_STRETCHES):
            for _ in range(_STRETCH):
                image = projected(state)
                state = np.where(inside & (image > 0), image, state - _FEEDBACK * image)
            image = np.maximum(image, 0) * inside
            for _ in range(_STRETCH // 10):  # error reduction calms it
                image = np.maximum(projected(image), 0) * inside
            misfit = np.sqrt(energy(projected(image) - image) / (energy(image) or 1.0))
            if misfit < least:
                best, least = image, misfit
            if deadline.passed:
                return
            if least < _FOUND / 20:
                break
        if best is not None and least < _FOUND:
            support = np.flatnonzero(best > least * best.max())
            yield support, best.ravel()[support].astype(float)
