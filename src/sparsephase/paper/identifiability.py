"""Section II, Theorem II.1: is a signal the only sparsest one with its autocorrelation?

The theorem says so of almost every signal whose support is not evenly spaced. To test it, we list
all signals with that autocorrelation, as its proof does. Read a signal as a polynomial's
coefficients. Reflecting a root z in the unit circle, to 1/conj(z), keeps the Fourier magnitudes,
and every other signal with those magnitudes arises in this way. A rival is one that is as sparse.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, product

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from ..numerics.arrays import Array, as_numbers, dense, energy
from ..numerics.lags import dense_lags
from ..signals.alignment import distance
from ..signals.factors import convolve, factorise

# A signal that spans L steps has 2^(L - 1) reflections, so each further step doubles the time.
LARGEST_SPAN = 20
# An entry below this share of the signal's largest is rounding from the roots, and counts as zero,
_ZERO_SHARE = 1e-9
# provided that it is also below this share of the signal's smallest.
_ZERO_SHARE_OF_SMALLEST = 1e-3
# Two signals of size about 1, or a root and the unit circle, are the same if they are this close.
_SAME_DISTANCE = 1e-6
# Roots that are this close after merging and reflecting are one root.
_SAME_ROOT_DISTANCE = 1e-9
# Roots are merged only if no lag then changes by this share of a_0.
_MAX_LAG_CHANGE = 1e-12
# Reflections are formed in blocks. Larger ones save calls, and take more memory.
_SIGNALS_PER_BLOCK = 4096


@dataclass(frozen=True)
class Identifiability:
    """Whether a signal is the unique sparsest one with its autocorrelation.

    Attributes
    ----------
    periodic : bool
        Whether the support is three or more evenly spaced points.
    unique : bool
        Whether no other signal as sparse has this autocorrelation. A shift, a flip or a change of
        global phase does not count as another signal.
    solutions : tuple of ndarray
        The signals that have this autocorrelation and are at least as sparse as x, starting with
        x itself. Each starts at index 0. Complex ones count even when x is real.
    enumerated : bool
        Whether every signal with this autocorrelation was looked at. If false, x was too long for
        that, and only its factors were searched for a rival. `solutions` then holds at most one.
        Without one, `unique` rests on the theorem alone, which has exceptions.
    """

    periodic: bool
    unique: bool
    solutions: tuple[Array, ...]
    enumerated: bool


def identifiability(x: ArrayLike) -> Identifiability:
    """Find out whether any other signal as sparse as `x` has its autocorrelation.

    All such signals are listed if `x` spans at most 20 steps, where a step is the greatest common
    divisor of its gaps. A longer signal is tested for being a convolution, in which flipping one
    factor gives a rival. If none is found, the answer is that of the paper's Theorem II.1.

    Parameters
    ----------
    x : array_like, shape (n,)
        The signal, real or complex.

    Returns
    -------
    Identifiability
        Its field `unique` is the answer, and `solutions` lists `x` and its rivals. `enumerated`
        says whether that list is complete, and `periodic` whether the spikes are evenly spaced.

    Raises
    ------
    ValueError
        If `x` is not a one-dimensional array of finite numbers.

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
    scale, is_short = np.abs(values).max(), bool(span <= LARGEST_SPAN)
    compact = dense(support // stride, values / scale, span + 1)
    if is_short:
        rivals = _find_rivals(compact)
        is_unique = not rivals
    else:
        rivals, has_periodic_factor = _rivals_from_factors(compact)
        is_unique = not (rivals or periodic or has_periodic_factor)
    positions = stride * np.arange(span + 1)
    solutions = (own, *(dense(positions, rival * scale, len(signal)) for rival in rivals))
    return Identifiability(periodic, is_unique, solutions, is_short)


def is_periodic(support: Array) -> bool:
    """Return whether `support` is three or more evenly spaced points, as Section II defines it."""
    return len(support) > 2 and not np.diff(support, 2).any()


def _rivals_from_factors(x: Array) -> tuple[list[Array], bool]:
    """Look for a rival of a long `x`, as the proof does: if x = g ⋆ h, flip or replace a factor.

    Returns at most one rival. The second result says whether the theorem gives a factor rivals
    that are too long to list, and so gives `x` some too.
    """
    support = np.flatnonzero(x)
    if (factors := factorise(support, x[support], 0.0)) is None:
        return [], False
    found = [
        identifiability(dense(at - at.min(), values, np.ptp(at) + 1)) for at, values in factors
    ]
    (g, *rivals_of_g), (h, *rivals_of_h) = (each.solutions for each in found)
    pairs = chain([(g, h[::-1].conj())], product(rivals_of_g, [h]), product([g], rivals_of_h))
    lags = dense_lags(x)
    for pair in pairs:
        places, values = convolve(*((np.flatnonzero(each), each[each != 0]) for each in pair))
        values = values * np.sqrt(energy(x) / energy(values))
        rival = dense(places, np.where(np.abs(values) < _ZERO_SHARE, 0, values), places[-1] + 1)
        if len(rival) != len(x) or np.count_nonzero(rival) > len(support):
            continue
        for version in (rival, rival[::-1]):  # the factors may be those of the reversed signal
            has_the_lags = np.abs(dense_lags(version) - lags).max() < _ZERO_SHARE * energy(x)
            if has_the_lags and distance(x, version) > _SAME_DISTANCE:
                return [version], False
    return [], any(not each.unique and len(each.solutions) == 1 for each in found)


def _find_rivals(x: Array) -> list[Array]:
    """Return the other signals that are as sparse as `x`, which must start and end in a spike."""
    rivals = []
    for block in _reflections(x):
        small = np.abs(block) < min(_ZERO_SHARE, _ZERO_SHARE_OF_SMALLEST * np.abs(x[x != 0]).min())
        sparse = (~small).sum(axis=1) <= np.count_nonzero(x)
        rivals.append(np.where(small[sparse], 0, block[sparse]))
    found = np.concatenate(rivals)
    # The global phase is fixed by making the first entry positive.
    found = found * np.exp(-1j * np.angle(found[:, :1]))
    # Rounding in the roots must not turn x itself into a rival.
    for own in (x, x[::-1].conj()):
        own = own * np.exp(-1j * np.angle(own[0]))
        found = found[np.linalg.norm(found - own, axis=1) > _SAME_DISTANCE]
    real = np.abs(found.imag).max(axis=1) < _ZERO_SHARE
    return [row.real if is_real else row for row, is_real in zip(found, real, strict=True)]


def _reflections(x: Array) -> Iterator[Array]:
    """Yield the signals with the autocorrelation of `x`, as the rows of blocks.

    Of a signal and its flip, only one is given. Each is formed as a product of its roots' factors
    on the unit circle, and an FFT turns that into coefficients.
    """
    grid = np.exp(2j * np.pi * np.arange(len(x)) / len(x))
    choices = []
    for root, count in _root_pairs(x):
        inside, outside = grid - root, 1 - np.conj(root) * grid
        kept = np.arange(count + 1 if abs(abs(root) - 1) > _SAME_DISTANCE else 1)[:, None]
        choices.append(inside ** (count - kept) * outside**kept)
    # A flip reverses every choice, and so the order of the whole product: half of it suffices.
    remaining = (np.prod([len(choice) for choice in choices]) + 1) // 2
    block = np.ones((1, len(x)), complex)
    while choices and len(block) < _SIGNALS_PER_BLOCK:
        block = (choices.pop()[:, None] * block).reshape(-1, len(x))
    for factors in product(*choices):
        if remaining <= 0:
            return
        signals = np.fft.fft(block[:remaining] * np.prod(factors, axis=0))
        remaining -= len(block)
        yield signals * (np.sqrt(energy(x)) / np.linalg.norm(signals, axis=1, keepdims=True))


def _root_pairs(x: Array) -> list[tuple[complex, int]]:
    """Return the roots, reflected into the unit disc, with their multiplicities.

    Rounding scatters an m-fold root by about 1e-16^(1/m) but leaves the cluster's mean exact.
    So each root joins the widest cluster whose mean still gives the autocorrelation of `x`.
    """
    roots = np.roots(x[::-1]).astype(complex)
    lags = dense_lags(x) / energy(x)

    def fits(candidates: Array) -> bool:
        spectrum = np.prod(np.exp(2j * np.pi * np.arange(len(x)) / len(x)) - candidates[:, None], 0)
        signal = np.fft.fft(spectrum)
        return bool(np.abs(dense_lags(signal) / energy(signal) - lags).max() < _MAX_LAG_CHANGE)

    for radius in 10 ** np.arange(-7, 0.1, 0.5):
        for cluster in _clusters(roots, radius):
            merged = roots.copy()
            merged[cluster] = roots[cluster].mean()
            if len(cluster) > 1 and fits(merged):
                roots = merged
    roots = np.where(np.abs(roots) > 1, 1 / roots.conj(), roots)
    return [
        (roots[cluster].mean(), len(cluster)) for cluster in _clusters(roots, _SAME_ROOT_DISTANCE)
    ]


def _clusters(points: Array, radius: float) -> list[Array]:
    """Return the indices of each group of `points` that steps shorter than `radius` connect."""
    close = np.abs(points - points[:, None]) < radius
    if close.sum() == len(points):
        return list(np.arange(len(points))[:, None])
    count, labels = connected_components(close)
    return [np.flatnonzero(labels == label) for label in range(count)]
