"""`sparsephase simulate`."""

import math
from argparse import Namespace
from pathlib import Path

import numpy as np

from ...formats.files import atomic
from ...formats.table import check_size
from ...formats.writing import write_data, write_signal
from ...numerics.arrays import Array, dense, energy, gaussian
from ...numerics.checks import check_count
from ...numerics.lags import pairs
from ...signals.autocorrelation import autocorrelation
from ..outputs import DATA, check_output


def run(arguments: Namespace) -> int:
    shape, k, kind = tuple(arguments.shape or [arguments.n]), arguments.k, arguments.kind
    truth = arguments.truth or str(Path(arguments.output).with_suffix(".truth.csv"))
    check_output(arguments.output, DATA, truth)
    check_output(truth, DATA, arguments.output)
    _check(arguments, shape)

    rng, n = np.random.default_rng(arguments.seed), math.prod(shape)
    support = np.sort(rng.choice(n, k, replace=False))
    if kind == "distances":
        i, j = pairs(k)
        data, values = np.sort(support[j] - support[i]), None
    else:
        values = gaussian(rng, k, arguments.complex)
        if len(shape) == 2 and not arguments.complex:
            values = np.abs(values)  # a star field
        signal = dense(support, values, n).reshape(shape)
        data, support = _measure(signal, kind, arguments.snr, rng), np.argwhere(signal)
    with atomic(arguments.output) as data_draft, atomic(truth) as truth_draft:
        write_data(data_draft, data, kind)
        write_signal(truth_draft, shape, support, values)
    print(f"wrote {arguments.output} ({kind}) and its true signal, {truth}")
    return 0


def _check(arguments: Namespace, shape: tuple[int, ...]) -> None:
    check_count("the size", min(shape), 1)
    check_count("-k", arguments.k, 2 if arguments.kind == "distances" else 1)
    check_count("--seed", arguments.seed)
    if arguments.k > math.prod(shape):
        raise ValueError(f"k = {arguments.k} exceeds the {math.prod(shape)} positions")
    if arguments.snr is not None and not abs(arguments.snr) <= 400:
        raise ValueError("--snr must lie between -400 and 400 dB")
    if arguments.kind != "distances":
        check_size(tuple(2 * size - 1 for size in shape))
    elif arguments.shape or arguments.complex or arguments.snr is not None or shape[0] > 2**53:
        raise ValueError("distances are exact, real, 1-D and below 2^53")
    else:
        check_size((arguments.k, arguments.k))


def _measure(signal: Array, kind: str, snr: float | None, rng: np.random.Generator) -> Array:
    if kind == "autocorrelation":
        data = autocorrelation(signal)
    else:
        spectrum = np.fft.fftn(signal, [2 * size - 1 for size in signal.shape], range(signal.ndim))
        data = np.abs(spectrum) ** (2 if kind == "power" else 1)
    if snr is None:
        return data
    noise = gaussian(rng, data.size, np.iscomplexobj(data)).reshape(data.shape)
    data = data + noise * np.sqrt(energy(data) / data.size) * 10 ** (-snr / 20)
    return data if kind == "autocorrelation" else np.maximum(data, 0)
