"""Unchecked 1-D kernels on the paper's autocorrelation, a_i = sum_j x_j conj(x_{i+j})."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from . import fft
from .arrays import Array, dense


@dataclass(frozen=True)
class Fourier:
    """A DFT long enough to correlate signals of length `n`; halved when they are real."""

    size: int
    is_complex: bool

    @classmethod
    def padded(cls, n: int, is_complex: bool) -> "Fourier":
        return cls(2 * fft.next_fast_len(n, real=True), is_complex)

    @property
    def is_halved(self) -> bool:
        """Whether a spectrum holds only the bins from frequency 0 to one half."""
        return not self.is_complex

    def differences_and_sums(self, support: Array) -> tuple[Array, Array]:
        """For each pair of positions, as indices around the circle."""
        return support[:, None] - support, (support[:, None] + support) % self.size

    def forward(self, signal: Array) -> Array:
        return (fft.fftn if self.is_complex else fft.rfftn)(signal, [self.size])

    def inverse(self, spectrum: Array) -> Array:
        return (fft.ifftn if self.is_complex else fft.irfftn)(spectrum, [self.size])

    def power(self, lags: Array) -> Array:
        """The power spectrum that belongs to one-sided `lags`."""
        return 2 * self.forward(lags.conj()).real - lags[0].real

    def lags(self, power: Array, n: int) -> Array:
        """The first `n` lags that belong to a power spectrum."""
        return self.inverse(power)[:n].conj()


def squared(array: Array) -> Array:
    """|array|^2, without the square root."""
    return array.real**2 + array.imag**2 if np.iscomplexobj(array) else array**2


def dense_lags(signal: Array) -> Array:
    """Lags 0..n-1 by FFT."""
    fourier = Fourier.padded(len(signal), np.iscomplexobj(signal))
    return fourier.lags(squared(fourier.forward(signal)), len(signal))


@lru_cache(maxsize=2)
def pairs(k: int) -> tuple[Array, ...]:
    """All index pairs i < j below `k`."""
    return np.triu_indices(k, 1)


def sum_by_index(index: Array, terms: Array, size: int) -> Array:
    """`numpy.bincount` for real or complex terms."""
    total = np.zeros(size, terms.dtype)
    np.add.at(total, index, terms)
    return total


def pairs_are_cheaper(k: int, n: int) -> bool:
    """Whether visiting every pair of `k` spikes beats an FFT of their `n` positions."""
    return k * k < 6 * n + 2000


def spike_lags(support: Array, values: Array, n: int) -> Array:
    """Lags 0..n-1 of the signal with `values` on the ascending `support`."""
    if not pairs_are_cheaper(len(support), n):
        return dense_lags(dense(support, values, n))
    i, j = pairs(len(support))
    lags = sum_by_index(support[j] - support[i], values[i] * values[j].conj(), n)
    lags[0] = np.vdot(values, values)
    return lags


def toeplitz_block(lags: Array, support: Array) -> Array:
    """The Hermitian matrix that holds, at (i, j), the lag to which x_i conj(x_j) contributes."""
    offsets = support - support[:, None]
    block = lags.take(np.abs(offsets))
    if np.iscomplexobj(block):
        block.imag *= np.sign(offsets)
    return block
