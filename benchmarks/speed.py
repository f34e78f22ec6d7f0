"""Speed as ratios within one run: medians, one thread. Prints a Markdown table."""

from timing import PUBLIC_DATA, begin_table, SEED, peak_mb, print_apart, row, seconds  # isort: skip

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from scipy import fft

import sparsephase as sp
from sparsephase.numerics.arrays import Array, dense

GENOME = Path(os.environ.get("ECOLI_DATA", PUBLIC_DATA), "ecoli-smai-distances.txt")
rng = np.random.default_rng(SEED)


def signals(n: int, k: int, count: int) -> list[Array]:
    return [dense(rng.choice(n, k, replace=False), rng.standard_normal(k), n) for _ in range(count)]


def fft_autocorrelation(x: Array) -> Array:
    size = fft.next_fast_len(2 * len(x), real=True)
    return fft.irfft(np.abs(fft.rfft(x, size)) ** 2, size)[: len(x)]


def against_fft(method: str, n: int, k: int, count: int, target: int) -> None:
    truths = signals(n, k, count)
    data = [sp.autocorrelation(x) for x in truths]
    ours, yardstick = seconds(
        (partial(sp.recover, method=method), data), (fft_autocorrelation, truths)
    )
    row(f"`{method}`, n = {n}, k = {k}", ours, yardstick, "FFT autocorrelation", f"≤ {target}")


def against_gespar() -> None:
    data = [sp.autocorrelation(x) for x in signals(6400, 60, 31)]
    gespar, auto = seconds(
        (partial(sp.recover, method="gespar", sparsity=60), data), (sp.recover, data)
    )
    row("`gespar`, n = 6400, k = 60", gespar, auto, "`auto`", "≥ 100")


def against_sort() -> None:
    if not GENOME.exists():
        print("no turnpike row: set PUBLIC_DATA to the data's folder", file=sys.stderr)
        return
    distances = sp.read(GENOME, "distances")
    data = [rng.permutation(distances) for _ in range(21)]
    ours, yardstick = seconds((sp.turnpike, data), (np.sort, data))
    row("`turnpike`, E. coli, k = 495", ours, yardstick, "`numpy.sort`", "≤ 20")


def against_loadtxt() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "lags.txt")
        np.savetxt(path, np.r_[9, rng.standard_normal(2 * 10**6)], "%.17g")
        ours, yardstick = seconds(
            (partial(sp.read, kind="autocorrelation"), [path]), (np.loadtxt, [path])
        )
    row("`read`, 2 million rows", ours, yardstick, "`numpy.loadtxt`", "≤ 3")


def large(n: int, k: int) -> str:
    times, solved = [], 0
    for x in signals(n, k, 3):
        a, start = sp.autocorrelation(x), time.process_time()
        result = sp.recover(a)
        times.append(time.process_time() - start)
        solved += result.status == "recovered" and sp.distance(x, result.signal) < 1e-8
    return f"| {n} | {k} | {solved} of 3 | {np.median(times):.3g} s | {peak_mb():.0f} MB |"


if __name__ == "__main__":
    # These come first, since a child starts with its parent's peak memory.
    print("| n | k | recovered | time | peak memory |\n| --- | --- | --- | --- | --- |")
    for size in ((10**5, 200), (10**5, 632), (10**6, 2000)):
        print_apart(large, *size)
    print()
    begin_table()
    against_fft("tspr", 25000, 100, 101, 3)
    against_fft("auto", 25000, 100, 101, 3)
    against_fft("auto", 12500, 400, 41, 120)
    against_gespar()
    against_sort()
    against_loadtxt()
