"""Take a trial's signal from a user's own function or file.

This replaces spikes.py for an experiment that has the key `signal`. The rest of the trial is the
same as for drawn spikes.
"""

import json
from functools import cache

import numpy as np

from ....formats.decoders.dialect import Numbers
from ....formats.decoders.opening import decode_file
from ....formats.reading import errors_named_after
from ....numerics.arrays import Array, as_numbers
from ....signals.autocorrelation import unroll
from ..own_imports import own_function
from ..points import SpikesPoint
from ..recipe import stamp


def draw(
    point: SpikesPoint, trial: int, rng: np.random.Generator
) -> tuple[Array, Array, tuple[int, ...]]:
    """Return the support, the values and the shape of the user's line or image.

    Raises `ValueError` unless the point's n is the signal's size, or one of its sides.
    """
    source = json.loads(point.signal or "")
    if "file" in source:
        signal = signals_with_sparsity(source["file"], point.k)[trial]
    else:
        with own_function(source["function"]) as function:
            # A function that ignores `rng` and uses NumPy's global generator is repeatable too.
            np.random.seed(rng.integers(2**32))  # noqa: NPY002
            drawn = function(rng, point.n, point.k, **source.get("options", {}))
        signal = as_numbers(drawn, "the signal", (1, 2))
    if point.n not in (signal.size, *signal.shape):
        raise ValueError(f"the signal has shape {signal.shape}, but n = {point.n}")
    line = signal if signal.ndim == 1 else unroll(signal)
    return np.flatnonzero(line), line[line != 0], signal.shape


def signals_with_sparsity(path: str, k: int) -> Array:
    """Return the file's signals that have `k` non-zero entries, stacked along the first axis.

    Each serves one trial. Raises `ValueError` if there is none.
    """
    signals = _read_signals(path, stamp(path))
    if k not in signals:
        held = ", ".join(map(str, signals))
        raise ValueError(f"no signal in {path} has k = {k} non-zero entries: they have {held}")
    return signals[k]


@cache
def _read_signals(path: str, written: tuple[int, ...]) -> dict[int, Array]:
    """Return a line from each row of the file, or an image from each plane, by their sparsity.

    `written` is the file's stamp. As part of the cache's key, it has an edited file read again.
    """
    if not written:
        raise ValueError(f"there is no file {path}")
    with errors_named_after(path):
        cells = as_numbers(decode_file(path, None, None, Numbers.DECIMALS).cells, "it", (2, 3))
    # A single signal is read as a column, and becomes one row.
    signals = cells.T if cells.shape[1:] == (1,) else cells
    counts = np.count_nonzero(signals.reshape(len(signals), -1), axis=1)
    return {k: signals[counts == k] for k in np.unique(counts).tolist()}
