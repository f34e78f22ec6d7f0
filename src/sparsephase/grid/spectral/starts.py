"""Rough signals on the periodic grid, for `refine` to finish. Each is flat indices and values."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count

import numpy as np
from scipy import fft

from ...numerics.arrays import Array, energy
from ...numerics.clock import Deadline
from ...numerics.search.tuned import TUNED, search_of

Start = tuple[Array, Array]
# Iterations of a search, and between two looks at its map, which has settled at this likeness.
_RESTART, _LOOK, _SETTLED = 240, 20, 0.9
# The shares of the grid that are guessed to hold a spike, restart by restart.
_DENSITIES = (0.025, 0.035, 0.018, 0.05, 0.03, 0.08)
# Grids below this size can hold as many spikes as it does.
_SMALL_GRID = 200
# In the map, speckle counts up to this many times the mean.
_BRIGHTEST = 12.0
# Hybrid input-output: its feedback, the iterations between two looks, the looks of one start,
# and the misfit of the magnitudes at which it has found the object.
_FEEDBACK, _STRETCH, _STRETCHES, _FOUND = 0.9, 100, 20, 0.05


def sparse_starts(
    power: Array, is_complex: bool, iterations: float, rng: np.random.Generator, deadline: Deadline
) -> Iterator[Start]:
    """`power` has mean 1, and NaN where unmeasured."""
    flat = np.clip(power - max(np.nanmin(power), 0), 0, _BRIGHTEST)
    flat = flat / (np.nanmean(flat) or 1.0)
    for restart in count():
        kind = "complex" if is_complex else ("positive", "real", "real")[restart % 3]
        parameters = replace(
            TUNED["positive" if kind == "positive" else "signed"], taper=0, fineness=1
        )
        guess = _DENSITIES[restart // 3 % len(_DENSITIES)] * max(power.size, _SMALL_GRID)
        search = search_of(parameters, flat, 1.0, guess, kind, rng)
        for done, image, likeness in search.maps(_LOOK, _RESTART):
            if deadline.passed:
                return
            if likeness > _SETTLED or done >= min(iterations, _RESTART):
                yield _clear_entries(image, 0.05)
                break
        if (iterations := iterations - done) <= 0:
            return


def extended_starts(
    power: Array, starts: int, rng: np.random.Generator, deadline: Deadline
) -> Iterator[Start]:
    """Fienup's hybrid input-output, for a positive image within half the grid along each axis."""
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
            yield _clear_entries(best, least)


def _clear_entries(image: Array, share: float) -> Start:
    image = image.ravel().astype(complex if np.iscomplexobj(image) else float)
    support = np.flatnonzero(np.abs(image) > share * np.abs(image).max())
    return support, image[support]
