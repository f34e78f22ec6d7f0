"""What `locate`, and `recover` from a spectrum, solve on fresh instances. Prints a Markdown table.

Arguments keep only the cases whose names hold one of them.
"""

from timing import peak_mb  # isort: skip

import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np

import sparsephase as sp
from sparsephase.numerics.arrays import Array, dense
from sparsephase.signals import simulation
from sparsephase.study.scenes.scoring import offsets

# The call to time, and the test of its result.
Trial = tuple[Callable[[], Any], Callable[[Any], bool]]
rng = np.random.default_rng()


def is_within(truth: Array, period: float, limit: float, found: sp.Located) -> bool:
    if len(found.positions) != len(truth):
        return False
    return np.abs(offsets(truth, found.positions, period)[0]).max() <= limit


def sources(shape: tuple[int, ...], k: int, extent: int, photons: int, values: str) -> Trial:
    size = np.array(shape, float)
    truth = simulation.scatter(rng, k, np.minimum(size, extent), size, simulation.GAP)
    power = simulation.instrument(rng, truth, simulation.strengths(rng, k, values), shape, photons)
    return partial(sp.locate, sp.Spectrum(power), workers=1), partial(
        is_within, truth, size[0], 0.5
    )


def noise() -> Trial:
    power = rng.poisson(10 ** rng.uniform(0, 3) * simulation.instrument_envelope((2048,)))
    return partial(sp.locate, sp.Spectrum(power), workers=1), lambda found: len(found.values) == 1


def points(k: int, error: float, loop: bool = False, spoilt: bool = False) -> Trial:
    truth = simulation.points(rng, k, loop)
    listed = simulation.distances(rng, truth, error, loop)
    if spoilt:
        listed = np.r_[rng.permutation(listed)[len(listed) // 20 :], rng.random(len(listed) // 50)]
    data = sp.Distances(listed, loop=1.0 if loop else None)
    solve = partial(sp.locate, data, k if spoilt else None, workers=1)
    return solve, partial(is_within, truth, 1 if loop else 4, 3 * error)


def spikes(n: int, k: int, size: int, stop: float = 0, dead: float = 0) -> Trial:
    support, values = rng.choice(n, k, replace=False), simulation.strengths(rng, k, "signs")
    power = np.abs(np.fft.fft(dense(support, values, n), size)) ** 2
    power[(np.abs(np.fft.fftfreq(size)) < stop / 2) | (rng.random(size) < dead)] = np.nan

    def is_exact(found: sp.Result) -> bool:
        if len(found.support) != k:
            return False
        misses, order = offsets(support[:, None], found.support[:, None], size)
        ratios = found.values[order] / values
        return not misses.any() and np.allclose(ratios, np.sign(ratios[0]), rtol=1e-6)

    return partial(sp.recover, sp.Spectrum(power)), is_exact


CASES: dict[str, tuple[int, Callable[[], Trial]]] = {
    "2048 bins, k = 50, positive": (50, partial(sources, (2048,), 50, 1000, 100, "positive")),
    "2048 bins, k = 50, signed": (50, partial(sources, (2048,), 50, 1000, 100, "signs")),
    "128², k = 50, 3 photons": (50, partial(sources, (128, 128), 50, 60, 3, "positive")),
    "32³, k = 40": (50, partial(sources, (32, 32, 32), 40, 32, 100, "positive")),
    "1024², k = 200": (3, partial(sources, (1024, 1024), 200, 500, 100, "positive")),
    "2048 bins of noise alone": (1000, noise),
    "100 points on a line, error 1e-4": (50, partial(points, 100, 1e-4)),
    "100 points on a loop, error 1e-4": (50, partial(points, 100, 1e-4, loop=True)),
    "300 points on a line, error 1e-5": (20, partial(points, 300, 1e-5)),
    "300 points on a loop, error 1e-5": (20, partial(points, 300, 1e-5, loop=True)),
    "1000 points on a line, error 1e-7": (5, partial(points, 1000, 1e-7)),
    "1000 points on a loop, error 1e-7": (5, partial(points, 1000, 1e-7, loop=True)),
    "100 points, error 1e-5, 5% missing, 2% false": (50, partial(points, 100, 1e-5, spoilt=True)),
    "on the grid: n = 2000, k = 100, 2% beam stop": (50, partial(spikes, 2000, 100, 4000, 0.02)),
    "on the grid: the same, 10% dead bins": (50, partial(spikes, 2000, 100, 4000, dead=0.1)),
    "on the grid: n = 64, k = 8, a DFT of 64": (50, partial(spikes, 64, 8, 64)),
    "on the grid: the same, a DFT of 96": (50, partial(spikes, 64, 8, 96)),
    "on the grid: n = 2048, k = 60, a DFT of 2048": (50, partial(spikes, 2048, 60, 2048)),
}


def row(name: str) -> str:
    """Runs in a process of its own, whose peak memory is then this case's."""
    trials, make = CASES[name]
    times, verdicts = [], []
    for _ in range(trials):
        solve, is_right = make()
        start = time.process_time()
        found = solve()
        times.append(time.process_time() - start)
        if found.status == "recovered":
            verdicts.append(is_right(found))
    cost = f"{np.median(times):.2g} s | {peak_mb():.0f} MB"
    return f"| {name} | {sum(verdicts)} of {trials} | {len(verdicts) - sum(verdicts)} | {cost} |"


if __name__ == "__main__":
    print('| case | solved | wrong but "recovered" | median time | peak memory |')
    print("| --- " * 5 + "|")
    for case in CASES:
        if any(word in case for word in sys.argv[1:] or [""]):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                print(pool.submit(row, case).result(), flush=True)
