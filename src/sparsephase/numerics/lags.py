"""The 1-D autocorrelation in the paper's convention, a_i = sum_j x_j conj(x_{i+j}).

The a_i for i = 0..n-1 are called the (one-sided) lags. These kernels run in the inner loops of
paper/ and grid/, so they do not check their arguments. signals/autocorrelation.py has the public
function.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from . import fft
from .arrays import Array, dense, distinct

# The cost of correlating by FFT, counted in the k² products of the direct route: so many for each
# sample, plus a fixed overhead. The two routes differ only in speed and rounding.
_FFT_COST_PER_SAMPLE = 6
_FFT_FIXED_COST = 2000
# Sorting one distance takes about as long as scanning this many entries of a table.
_SORTING_COST = 32


@dataclass(frozen=True)
class Fourier:
    """A DFT of length `size` along the last axis, and the passage between lags and power.

    For real signals a spectrum holds only the bins from frequency 0 to one half.
    """

    size: int
    is_complex: bool

    @classmethod
    def padded(cls, n: int, is_complex: bool) -> "Fourier":
        """Return a fast DFT that is long enough to correlate `n` samples without wrapping."""
        return cls(2 * fft.next_fast_len(n, real=True), is_complex)

    @property
    def is_halved(self) -> bool:
        """Whether a spectrum holds only the bins from frequency 0 to one half."""
        return not self.is_complex

    def differences_and_sums(self, support: Array) -> tuple[Array, Array]:
        """Return p - q and p + q for all positions p and q, as (k, k) indices around the circle."""
        return support[:, None] - support, (support[:, None] + support) % self.size

    def forward(self, signal: Array) -> Array:
        """Return the spectrum of `signal`, padded with zeros to `size`."""
        return (fft.fftn if self.is_complex else fft.rfftn)(signal, [self.size])

    def inverse(self, spectrum: Array) -> Array:
        """Return the `size` samples of the signal that has this spectrum."""
        return (fft.ifftn if self.is_complex else fft.irfftn)(spectrum, [self.size])

    def power(self, lags: Array) -> Array:
        """Return the power spectrum that belongs to one-sided `lags`."""
        return 2 * self.forward(lags.conj()).real - lags[0].real

    def lags(self, power: Array, n: int) -> Array:
        """Return the first `n` lags that belong to a power spectrum."""
        return self.inverse(power)[:n].conj()


def squared(array: Array) -> Array:
    """Return |array|², entry by entry, without taking a square root."""
    return array.real**2 + array.imag**2 if np.iscomplexobj(array) else array**2


def dense_lags(signal: Array) -> Array:
    """Return lags 0..n-1 of a signal of length n, by FFT."""
    fourier = Fourier.padded(len(signal), np.iscomplexobj(signal))
    return fourier.lags(squared(fourier.forward(signal)), len(signal))


@lru_cache(maxsize=2)
def pairs(k: int) -> tuple[Array, ...]:
    """Return the arrays i and j of all index pairs i < j < `k`. They are cached: do not edit."""
    return np.triu_indices(k, 1)


def sum_by_index(index: Array, terms: Array, size: int) -> Array:
    """Return `size` sums, with each term added at its index: `bincount` for complex terms too."""
    total = np.zeros(size, terms.dtype)
    np.add.at(total, index, terms)
    return total


def pairs_are_cheaper(k: int, n: int) -> bool:
    """Return whether visiting every pair of `k` spikes beats an FFT of their `n` positions."""
    return k * k < _FFT_COST_PER_SAMPLE * n + _FFT_FIXED_COST


def spike_lags(support: Array, values: Array, n: int) -> Array:
    """Return lags 0..n-1 of the signal with `values` on the ascending `support`, all below `n`."""
    if not pairs_are_cheaper(len(support), n):
        return dense_lags(dense(support, values, n))
    i, j = pairs(len(support))
    lags = sum_by_index(support[j] - support[i], values[i] * values[j].conj(), n)
    lags[0] = np.vdot(values, values)
    return lags


def distances_between(points: Array) -> Array:
    """Return the distinct distances between `points`, ascending from 0."""
    distances = np.abs(points - points[:, None]).ravel()
    span = distances.max(initial=0)
    if span < _SORTING_COST * len(distances):
        return np.flatnonzero(dense(distances, np.ones(1, bool), span + 1))
    return distinct(distances)


@dataclass(frozen=True)
class SparseLags:
    """Lags 0..n-1 as the `values` at some ascending `positions`. All other lags are 0."""

    n: int
    positions: Array
    values: Array

    @classmethod
    def of_spikes(cls, support: Array, values: Array, n: int) -> "SparseLags":
        """Return what `spike_lags` does, without an array of length `n`."""
        i, j = pairs(len(support))
        positions, index = np.unique(np.r_[0, support[j] - support[i]], return_inverse=True)
        products = np.r_[np.vdot(values, values), values[i] * values[j].conj()]
        return cls(n, positions, sum_by_index(index, products, len(positions)))

    def dense(self) -> Array:
        """Return all n lags."""
        return dense(self.positions, self.values, self.n)


def toeplitz_block(lags: Array, support: Array) -> Array:
    """Return the Hermitian (k, k) matrix of the lags between the positions of `support`.

    Entry (i, j) is the lag to which x_i conj(x_j) contributes.
    """
    offsets = support - support[:, None]
    block = lags.take(np.abs(offsets))
    if np.iscomplexobj(block):
        block.imag *= np.sign(offsets)
    return block
