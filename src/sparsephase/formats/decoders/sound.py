"""WAV: a column for each channel, along an axis of seconds."""

import warnings
from typing import IO

import numpy as np
from scipy.io import wavfile

from ..table import Axis, Table, check_size
from .containers import damage_reported


def read_wav(stream: IO[bytes], size: int) -> Table:
    check_size((size // 2,))
    with damage_reported("WAV"), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "Reached EOF|Incomplete chunk")
        rate, samples = wavfile.read(stream)
        times = Axis.of("time", "s", np.arange(len(samples)) * (1 / rate))
    return Table.of(samples - 128.0 * (samples.dtype == np.uint8), axes=(times,))
