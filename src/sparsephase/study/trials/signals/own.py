"""A researcher's own signals, from a function or from the rows of a file."""

import json
from functools import cache
from pathlib import Path

import numpy as np

from ....formats.decoders.dialect import Numbers
from ....formats.decoders.opening import decode_file
from ....formats.reading import named
from ....numerics.arrays import Array, as_numbers
from ....signals.autocorrelation import unroll
from ..own_code import function_of
from ..points import SpikesPoint


def draw(
    point: SpikesPoint, trial: int, rng: np.random.Generator
) -> tuple[Array, Array, tuple[int, ...]]:
    """The support, the values and the shape, as `Instance` holds them."""
    source = json.loads(point.signal or "")
    if "file" in source:
        signal = signals_at(source["file"], point.k)[trial]
    else:
        np.random.seed(rng.integers(2**32))  # noqa: NPY002
        drawn = function_of(source["function"])(rng, point.n, point.k, **source.get("options", {}))
        signal = as_numbers(drawn, "the signal", (1, 2))
    if point.n not in (signal.size, *signal.shape):
        raise ValueError(f"the signal has shape {signal.shape}, but n = {point.n}")
    line = signal if signal.ndim == 1 else unroll(signal)
    return np.flatnonzero(line), line[line != 0], signal.shape


def signals_at(path: str, k: int) -> Array:
    """Those signals of a file that have `k` non-zero entries, one for each trial."""
    signals = _read(path, Path(path).stat().st_mtime_ns if Path(path).is_file() else None)
    counts = np.count_nonzero(signals.reshape(len(signals), -1), axis=1)
    if k not in counts:
        held = ", ".join(map(str, np.unique(counts)))
        raise ValueError(f"no signal in {path} has k = {k} non-zero entries: they have {held}")
    return signals[counts == k]


@cache
def _read(path: str, modified: int | None) -> Array:
    if modified is None:
        raise ValueError(f"there is no file {path}")
    with named(path):
        cells = as_numbers(decode_file(path, None, None, Numbers.DECIMALS).cells, "it", (2, 3))
    # A single signal is read as a column.
    return cells.T if cells.shape[1:] == (1,) else cells
