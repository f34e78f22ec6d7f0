"""Section II, Theorem II.1: almost every signal with an aperiodic support is the sparsest of all
with its autocorrelation. To test that, we list them all by reflecting roots, as its proof does.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from ..numerics.arrays import Array, as_numbers, dense, energy
from ..numerics.lags import dense_lags

LARGEST_SPAN = 20
_ZERO = 1e-9
_SAME = 1e-6
_BLOCK = 4096


@dataclass(frozen=True)
class Identifiability:
    """Whether a signal is the unique sparsest one with its autocorrelation.

    Attributes
    ----------
    periodic : the support is three or more evenly spaced points.
    unique : no other signal as sparse has this autocorrelation, trivial ambiguities aside.
    solutions : one signal from each class at least as sparse as x, starting with x's own.
        Complex ones count even when x is real.
    enumerated : if false, the span was too long to search: `unique` is then what the theorem
        gives for generic values, and `solutions` holds x alone.
    """

    periodic: bool
    unique: bool
    solutions: tuple[Array, ...]
    enumerated: bool


def identifiability(x: ArrayLike) -> Identifiability:
    """Test Theorem II.1 on `x`, whose rivals are listed if it spans at most 20 steps of its grid.

    Examples
    --------
    >>> sp.identifiability([1, 2, 0, 3]).unique
    True
    """
    signal = as_numbers(x, "x")
    support = np.flatnonzero(signal)
    values, support = signal[support], support - support[:1].sum()
    own = dense(support, values, len(signal))
    if len(support) <= 2:
        return Identifiability(False, True, (own,), True)
    periodic, stride = is_periodic(support), int(np.gcd.reduce(support))
    span = support[-1] // stride
    if span > LARGEST_SPAN:
        return Identifiability(periodic, not periodic, (own,), False)
    scale = np.abs(values).max()
    rivals = _rivals(dense(support // stride, values / scale, span + 1))
    positions = stride * np.arange(span + 1)
    solutions = (own, *(dense(positions, rival * scale, len(signal)) for rival in rivals))
    return Identifiability(periodic, not rivals, solutions, True)


def is_periodic(support: Array) -> bool:
    """Section II's definition: three or more evenly spaced points."""
    return len(support) > 2 and not np.diff(support, 2).any()


def _rivals(x: Array) -> list[Array]:
    """One signal from each other class that is as sparse as `x`, whose ends are not zero."""
    rivals = []
    for block in _reflections(x):
        small = np.abs(block) < min(_ZERO, 1e-3 * np.abs(x[x != 0]).min())
        sparse = (~small).sum(axis=1) <= np.count_nonzero(x)
        rivals.append(np.where(small[sparse], 0, block[sparse]))
    found = np.concatenate(rivals)
    found = found * np.exp(-1j * np.angle(found[:, :1]))
    # Rounding in the roots must not turn x itself into a rival.
    for own in (x, x[::-1].conj()):
        own = own * np.exp(-1j * np.angle(own[0]))
        found = found[np.linalg.norm(found - own, axis=1) > _SAME]
    real = np.abs(found.imag).max(axis=1) < _ZERO
    return [row.real if is_real else row for row, is_real in zip(found, real, strict=True)]


def _reflections(x: Array) -> Iterator[Array]:
    """Blocks of signals with the autocorrelation of `x`, one from each pair of flips."""
    grid = np.exp(2j * np.pi * np.arange(len(x)) / len(x))
    choices = []
    for root, count in _root_pairs(x):
        inside, outside = grid - root, 1 - np.conj(root) * grid
        kept = np.arange(count + 1 if abs(abs(root) - 1) > _SAME else 1)[:, None]
        choices.append(inside ** (count - kept) * outside**kept)
    # A flip reverses every choice, and so the order of the whole product: half of it suffices.
    remaining = (np.prod([len(choice) for choice in choices]) + 1) // 2
    block = np.ones((1, len(x)), complex)
    while choices and len(block) < _BLOCK:
        block = (choices.pop()[:, None] * block).reshape(-1, len(x))
    for factors in product(*choices):
        if remaining <= 0:
            return
        signals = np.fft.fft(block[:remaining] * np.prod(factors, axis=0))
        remaining -= len(block)
        yield signals * (np.sqrt(energy(x)) / np.linalg.norm(signals, axis=1, keepdims=True))


def _root_pairs(x: Array) -> list[tuple[complex, int]]:
    """The roots, reflected into the unit disc, with their multiplicities.

    Rounding scatters an m-fold root by about 1e-16^(1/m) but leaves the cluster's mean exact.
    So each root joins the widest cluster whose mean still gives the autocorrelation of `x`.
    """
    roots = np.roots(x[::-1]).astype(complex)
    lags = dense_lags(x) / energy(x)

    def fits(candidates: Array) -> bool:
        spectrum = np.prod(np.exp(2j * np.pi * np.arange(len(x)) / len(x)) - candidates[:, None], 0)
        signal = np.fft.fft(spectrum)
        return bool(np.abs(dense_lags(signal) / energy(signal) - lags).max() < 1e-12)

    for radius in 10 ** np.arange(-7, 0.1, 0.5):
        for cluster in _clusters(roots, radius):
            merged = roots.copy()
            merged[cluster] = roots[cluster].mean()
            if len(cluster) > 1 and fits(merged):
                roots = merged
    roots = np.where(np.abs(roots) > 1, 1 / roots.conj(), roots)
    return [(roots[cluster].mean(), len(cluster)) for cluster in _clusters(roots, 1e-9)]


def _clusters(points: Array, radius: float) -> list[Array]:
    close = np.abs(points - points[:, None]) < radius
    if close.sum() == len(points):
        return list(np.arange(len(points))[:, None])
    count, labels = connected_components(close)
    return [np.flatnonzero(labels == label) for label in range(count)]
