"""Undo a mix-up between the even and the odd bins of a DFT, which fits the data exactly.

On a circle of even length, a signal is the sum of two halves. One repeats after half a turn, and
holds the even bins. The other changes its sign, and holds the odd ones. Either can be shifted or
flipped alone without changing the power, which gives up to four times as many spikes. A search can
end on such a signal. Its mark is that most spikes have a partner half a turn away.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array
from ...paper.problem import EXACT
from ..candidate import Candidate
from ..least_squares import polished

# What is left of two entries that cancel is below this many times the residual, of the largest.
_CANCELLED_RESIDUALS = 3
# A few large spikes can overlap more than all do at the right shift, so this many are tried.
_SHIFTS_TRIED = 16


def with_halves_aligned(answer: Candidate) -> Iterator[Candidate]:
    """Yield the sparser signals that the answer's halves give, when they are laid on each other."""
    signal, axes = answer.signal(), tuple(range(len(answer.grid)))
    floor = _CANCELLED_RESIDUALS * max(answer.residual, EXACT) * np.abs(signal).max()
    turns = product(*({0, size // 2} if size % 2 == 0 else {0} for size in answer.grid))
    for turn in filter(any, turns):
        turned = np.roll(signal, turn, axes)
        if 2 * np.count_nonzero(signal * turned) < len(answer):
            continue
        even, odd = (signal + turned) / 2, (signal - turned) / 2
        wholes = [
            even + laid for half in (odd, np.flip(odd).conj()) for laid in _laid_on(even, half)
        ]
        whole = min(wholes, key=lambda each: np.count_nonzero(np.abs(each) > floor))
        places = np.argwhere(np.abs(whole) > floor)
        if 0 < len(places) < len(answer):
            yield polished(answer.with_spikes(places, whole[tuple(places.T)]))


def _laid_on(fixed: Array, moved: Array) -> Iterator[Array]:
    """Yield `moved` at the shifts where it overlaps `fixed` most, with the phase that suits each.

    The two halves of one signal are equal but for signs, except where two spikes are partners.
    """
    overlaps = fft.ifftn(fft.fftn(np.abs(fixed)) * fft.fftn(np.abs(moved)).conj()).real
    for index in np.argsort(overlaps, axis=None)[-_SHIFTS_TRIED:]:
        laid = np.roll(moved, np.unravel_index(index, fixed.shape), tuple(range(fixed.ndim)))
        if np.iscomplexobj(laid):
            products = np.abs(fixed * laid)
            at = (products / (np.abs(np.abs(fixed) - np.abs(laid)) + EXACT)).argmax()
            laid = laid * np.exp(1j * np.angle(fixed.flat[at] * laid.flat[at].conj()))
        yield laid
