"""What the benchmarks share: their settings, ways to time and to run, and the table of ratios.

Import this module before NumPy, since it limits the numerical libraries to one thread. The
environment variables PUBLIC_DATA, SEED and CORES set the folder of public files, the seed of the
instances, and the number of processes.
"""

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
# The calls that one function gets before the next has its turn. Fewer even out drift better, but
# leave the caches colder.
CALLS_PER_TURN = 5


def begin_ratio_table() -> None:
    """Print the head of a Markdown table for `print_ratio_row`, and prepare for timing."""
    # Freeing a large block first stops malloc from returning FFT buffers to the system after each
    # call, which would double the yardstick's time and flatter every ratio.
    np.ones(3_000_000).sum()
    print("| case | time | yardstick | ratio | target |\n| --- | --- | --- | --- | --- |")


def median_seconds(*runs: tuple[Callable[[Any], object], list[Any]]) -> list[float]:
    """Return the median processor time of one call, for each (function, inputs).

    Each function is called once on each of its inputs, which must be equally many. The functions
    take turns, so that a drift in the machine's speed affects all alike.
    """
    times: list[list[float]] = [[] for _ in runs]
    for first in range(0, len(runs[0][1]), CALLS_PER_TURN):
        for (function, inputs), taken in zip(runs, times, strict=True):
            for data in inputs[first : first + CALLS_PER_TURN]:
                start = time.process_time()
                function(data)
                taken.append(time.process_time() - start)
    return [float(np.median(taken)) for taken in times]


def print_row_from_fresh_process(make_row: Callable[..., str], *arguments: Any) -> None:
    """Print `make_row(*arguments)`, computed in a new process that has its own peak memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        print(pool.submit(make_row, *arguments).result(), flush=True)


def in_parallel(function: Callable[..., Any], tasks: list[tuple]) -> list[Any]:
    """Return `function(*task)` for each task, in order, using all cores or as many as CORES."""
    with ProcessPoolExecutor(int(os.environ.get("CORES", 0)) or None, get_context("fork")) as pool:
        return list(pool.map(function, *zip(*tasks, strict=True)))


def peak_mb() -> float:
    """Return the most memory that this process has held so far, in megabytes."""
    unit = 1e6 if sys.platform == "darwin" else 1e3  # macOS counts bytes, and Linux kilobytes
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def print_ratio_row(case: str, ours: float, yardstick: float, name: str, target: str) -> None:
    """Print two times, given in seconds, and their ratio. `name` says what the yardstick is."""
    mine, other = (f"{t:.3g} s" if t >= 1 else f"{1e3 * t:.3g} ms" for t in (ours, yardstick))
    times = f"{mine} | {name}, {other}"
    print(f"| {case} | {times} | {ours / yardstick:.3g} | {target} |", flush=True)
