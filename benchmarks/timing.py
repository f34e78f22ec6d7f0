"""What the benchmarks share: one thread, timing by turns, and a row of the table."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

PUBLIC_DATA = Path(os.environ.get("PUBLIC_DATA", Path(__file__).parents[1] / "data"))
SEED = int(os.environ.get("SEED", 0))


def begin_table() -> None:
    # Freeing a large block first stops malloc from returning FFT buffers to the system after each
    # call, which would double the yardstick's time and flatter every ratio.
    np.ones(3_000_000).sum()
    print("| case | time | yardstick | ratio | target |\n| --- | --- | --- | --- | --- |")


def seconds(*runs: tuple[Callable[[Any], object], list[Any]]) -> list[float]:
    """The median time of each (function, inputs), taking turns so that drift hits all alike."""
    times: list[list[float]] = [[] for _ in runs]
    for first in range(0, len(runs[0][1]), 5):
        for (function, inputs), taken in zip(runs, times, strict=True):
            for data in inputs[first : first + 5]:
                start = time.process_time()
                function(data)
                taken.append(time.process_time() - start)
    return [float(np.median(taken)) for taken in times]


def print_apart(make_row: Callable[..., str], *arguments: Any) -> None:
    """Make the row in a process of its own, whose peak memory is then this case's."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        print(pool.submit(make_row, *arguments).result(), flush=True)


def in_parallel(function: Callable[..., Any], tasks: list[tuple]) -> list[Any]:
    """On all cores, or on as many as the variable CORES says."""
    with ProcessPoolExecutor(int(os.environ.get("CORES", 0)) or None, get_context("fork")) as pool:
        return list(pool.map(function, *zip(*tasks, strict=True)))


def peak_mb() -> float:
    unit = 1e6 if sys.platform == "darwin" else 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def row(case: str, ours: float, yardstick: float, name: str, target: str) -> None:
    mine, other = (f"{t:.3g} s" if t >= 1 else f"{1e3 * t:.3g} ms" for t in (ours, yardstick))
    times = f"{mine} | {name}, {other}"
    print(f"| {case} | {times} | {ours / yardstick:.3g} | {target} |", flush=True)
