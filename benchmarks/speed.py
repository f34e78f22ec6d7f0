"""The speed of `recover`, `posterior`, `turnpike` and `read`, on one thread, as two tables.

The first gives the time and memory for very long signals. The second gives each median time as a
ratio to a yardstick from the same run, so that it depends little on the machine.
"""

from timing import (  # isort: skip
    PUBLIC_DATA,
    SEED,
    begin_ratio_table,
    median_seconds,
    peak_mb,
    print_ratio_row,
    print_row_from_fresh_process,
)

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

import sparsephase as sp
from sparsephase.grid.checks import checked_request
from sparsephase.grid.sampling.chain import Chain
from sparsephase.grid.sampling.state import line_of
from sparsephase.numerics.arrays import Array, dense, noise_level
from sparsephase.numerics.iteration import NEVER

GENOME = Path(os.environ.get("ECOLI_DATA", PUBLIC_DATA), "ecoli-smai-distances.txt")
# A signal is solved if its relative distance from the truth is below this.
MAX_ERROR = 1e-8
# The sweeps that are timed together.
SWEEPS = 50
rng = np.random.default_rng(SEED)


def draw_signals(n: int, k: int, count: int) -> list[Array]:
    """Return `count` signals of length n, each with k normal values at random places."""
    return [dense(rng.choice(n, k, replace=False), rng.standard_normal(k), n) for _ in range(count)]


def fft_autocorrelation(x: Array) -> Array:
    """Compute a real signal's lags by FFT: the forward problem, which serves as the yardstick."""
    size = fft.next_fast_len(2 * len(x), real=True)
    return fft.irfft(np.abs(fft.rfft(x, size)) ** 2, size)[: len(x)]


def time_against_fft(method: str, n: int, k: int, count: int, target: int) -> None:
    """Print the row for `method` on `count` signals. `target` is the largest ratio aimed for."""
    truths = draw_signals(n, k, count)
    data = [sp.autocorrelation(x) for x in truths]
    ours, yardstick = median_seconds(
        (partial(sp.recover, method=method), data), (fft_autocorrelation, truths)
    )
    print_ratio_row(
        f"`{method}`, n = {n}, k = {k}", ours, yardstick, "FFT autocorrelation", f"≤ {target}"
    )


def time_gespar_against_auto() -> None:
    """Print how much slower GESPAR is, though it is told k, than the default method."""
    data = [sp.autocorrelation(x) for x in draw_signals(6400, 60, 31)]
    gespar, auto = median_seconds(
        (partial(sp.recover, method="gespar", sparsity=60), data), (sp.recover, data)
    )
    print_ratio_row("`gespar`, n = 6400, k = 60", gespar, auto, "`auto`", "≥ 100")


def time_sweep_against_fft(n: int, k: int, snr: float, target: int) -> None:
    """Print the row for one sweep of the posterior, with the draws of its noise and its prior."""
    from sparsephase.grid.sampling import sweep  # Numba would add to the other rows' memory

    truths, chains = draw_signals(n, k, 21), []
    for x in truths:
        lags = sp.autocorrelation(x)
        data = checked_request(lags + noise_level(lags, snr) * rng.standard_normal(n)).data
        chains.append(Chain(data, line_of(data, False), x / np.sqrt(data.scale), rng))
        chains[-1].burn_in(10, NEVER)
    sweeps, yardstick = median_seconds(
        (lambda chain: sweep.run(chain.line, chain.state, chain.slab, SWEEPS, rng), chains),
        (lambda x: [fft_autocorrelation(x) for _ in range(SWEEPS)], truths),
    )
    case = f"a sweep of `posterior`, n = {n}, k = {k}"
    print_ratio_row(case, sweeps / SWEEPS, yardstick / SWEEPS, "FFT autocorrelation", f"≤ {target}")


def time_turnpike_against_sort() -> None:
    """Print the row for the genome's shuffled distances, if that public file is present."""
    if not GENOME.exists():
        print("no turnpike row: set PUBLIC_DATA to the data's folder", file=sys.stderr)
        return
    distances = sp.read(GENOME, "distances")
    data = [rng.permutation(distances) for _ in range(21)]
    ours, yardstick = median_seconds((sp.turnpike, data), (np.sort, data))
    print_ratio_row("`turnpike`, E. coli, k = 495", ours, yardstick, "`numpy.sort`", "≤ 20")


def time_read_against_loadtxt() -> None:
    """Print the row for reading a long text file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lags.txt")
        np.savetxt(path, np.r_[9, rng.standard_normal(2 * 10**6)], "%.17g")
        ours, yardstick = median_seconds(
            (partial(sp.read, kind="autocorrelation"), [path]), (np.loadtxt, [path])
        )
    print_ratio_row("`read`, 2 million rows", ours, yardstick, "`numpy.loadtxt`", "≤ 3")


def long_signal_row(n: int, k: int) -> str:
    """Recover three signals, and return the row with their median time and the peak memory."""
    times, solved = [], 0
    for x in draw_signals(n, k, 3):
        a, start = sp.autocorrelation(x), time.process_time()
        result = sp.recover(a)
        times.append(time.process_time() - start)
        solved += result.status == "recovered" and sp.distance(x, result.signal) < MAX_ERROR
    return f"| {n} | {k} | {solved} of 3 | {np.median(times):.3g} s | {peak_mb():.0f} MB |"


if __name__ == "__main__":
    # These come first, since a child starts with its parent's peak memory.
    print("| n | k | recovered | time | peak memory |\n| --- | --- | --- | --- | --- |")
    for size in ((10**5, 200), (10**5, 632), (10**6, 2000)):
        print_row_from_fresh_process(long_signal_row, *size)
    print()
    begin_ratio_table()
    time_against_fft("tspr", 25000, 100, 101, 3)
    time_against_fft("auto", 25000, 100, 101, 3)
    time_against_fft("auto", 12500, 400, 41, 120)
    time_gespar_against_auto()
    time_sweep_against_fft(2048, 128, 10, 8)
    time_turnpike_against_sort()
    time_read_against_loadtxt()
