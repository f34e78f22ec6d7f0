"""A short cut from a rough signal to its exact support, for exact and fairly sparse data."""

import numpy as np

from ....numerics.arrays import Array, energy
from ....numerics.lags import Fourier

# Each step costs one FFT pair, a tenth of a step of least squares, and gains about half a digit.
_STEPS = 16
# The magnitudes show half of most errors, but all of an error in scale: 2 would not settle.
_STRIDE = 1.5
# Deviations from which an entry is kept: lower keeps false spikes, higher finds weak ones late.
_CLEAR = 3.0
# Single precision leaves about this much, beside the largest entry.
_DUST = 1e-5


def sharpen(lags: Array, signal: Array) -> Array:
    """Alternate between the measured magnitudes and the entries that stand out."""
    fourier = Fourier.padded(len(lags), np.iscomplexobj(signal))
    amplitudes = np.sqrt(np.maximum(fourier.power(lags), 0)).astype(np.float32)
    for _ in range(_STEPS):
        spectrum = fourier.forward(signal)
        step = _STRIDE * fourier.inverse(spectrum * (amplitudes / (np.abs(spectrum) + 1e-20) - 1))
        signal = signal + step[: len(signal)]
        heights = np.abs(signal)
        signal *= heights > max(_CLEAR * np.sqrt(energy(step) / len(step)), _DUST * heights.max())
    return signal
