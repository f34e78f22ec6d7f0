"""What `locate`, and `recover` from a spectrum, solve on fresh instances. Prints a Markdown table.

python benchmarks/instruments.py [WORD...]

With words, only the cases whose names contain one of them are run. Each case runs on one core, in a
process of its own.
"""

from timing import SEED, peak_mb, print_row_from_fresh_process  # isort: skip

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import sparsephase as sp
from sparsephase.numerics.arrays import dense
from sparsephase.signals import simulation
from sparsephase.signals.alignment import match_points
from sparsephase.study.trials.parts import draw, measure
from sparsephase.study.trials.points import SourcesPoint
from sparsephase.study.trials.scores.sources import matched

# The call to time, and the test of its result.
Trial = tuple[Callable[[], Any], Callable[[Any], bool]]
rng = np.random.default_rng(SEED)


def locate_trial(point: SourcesPoint, is_faulty: bool = False) -> Trial:
    """Draw an instance of `point` as the study does, for `locate` to solve.

    If `is_faulty`, 5% of the distances are lost and 2% are false. The length of the list then no
    longer gives the number of points, so `locate` is told it.
    """
    instance = draw(SEED, point, int(rng.integers(2**31)))
    data = measure(instance, [])[0]
    if is_faulty:
        listed = rng.permutation(data.values)
        data = sp.Distances(np.r_[listed[len(listed) // 20 :], rng.random(len(listed) // 50)])
    solve = partial(sp.locate, data, point.k if is_faulty else None, workers=1)
    return solve, lambda found: matched(instance, found.positions) is not None


def instrument_trial(n: int, d: int, k: int, extent: int, photons: int, values: str) -> Trial:
    """Draw k sources within `extent` pixels, seen in n bins along each of d axes."""
    scene = {"scene": "instrument", "dimensions": d, "extent": extent, "photons": photons}
    return locate_trial(SourcesPoint(n, k, values=values, **scene))


def noise_trial() -> Trial:
    """Draw photon counts with no fringes, for which the right answer is a single source."""
    power = rng.poisson(10 ** rng.uniform(0, 3) * simulation.instrument_envelope((2048,)))
    return partial(sp.locate, sp.Spectrum(power), workers=1), lambda found: len(found.values) == 1


def distances_trial(k: int, error: float, loop: bool = False, faulty: bool = False) -> Trial:
    """Draw the distances of k points on a line or a loop, with the standard deviation `error`."""
    return locate_trial(
        SourcesPoint(k, k, scene="loop" if loop else "line", deviation=error), faulty
    )


def grid_trial(n: int, k: int, size: int, stop: float = 0, dead: float = 0) -> Trial:
    """Draw k spikes among n positions, for `recover` to find from a DFT of `size` bins.

    A beam stop hides the share `stop` of the bins, around frequency 0. The share `dead` is lost at
    random.
    """
    support, values = rng.choice(n, k, replace=False), simulation.draw_values(rng, k, "signs")
    power = np.abs(np.fft.fft(dense(support, values, n), size)) ** 2
    power[(np.abs(np.fft.fftfreq(size)) < stop / 2) | (rng.random(size) < dead)] = np.nan

    def is_exact(found: sp.Result) -> bool:
        if len(found.support) != k:
            return False
        misses, order = match_points(support[:, None], found.support[:, None], size)
        ratios = found.values[order] / values
        return not misses.any() and np.allclose(ratios, np.sign(ratios[0]), rtol=1e-6)

    return partial(sp.recover, sp.Spectrum(power)), is_exact


# For each row of the table: the number of trials, and the function that draws one.
CASES: dict[str, tuple[int, Callable[[], Trial]]] = {
    "2048 bins, k = 50, positive": (
        20,
        partial(instrument_trial, 2048, 1, 50, 1000, 100, "positive"),
    ),
    "2048 bins, k = 50, signed": (20, partial(instrument_trial, 2048, 1, 50, 1000, 100, "signs")),
    "128², k = 50, 3 photons": (20, partial(instrument_trial, 128, 2, 50, 60, 3, "positive")),
    "32³, k = 40": (20, partial(instrument_trial, 32, 3, 40, 32, 100, "positive")),
    "1024², k = 200": (3, partial(instrument_trial, 1024, 2, 200, 500, 100, "positive")),
    "2048 bins of noise alone": (200, noise_trial),
    "100 points on a line, error 1e-4": (20, partial(distances_trial, 100, 1e-4)),
    "100 points on a loop, error 1e-4": (20, partial(distances_trial, 100, 1e-4, loop=True)),
    "300 points on a line, error 1e-5": (10, partial(distances_trial, 300, 1e-5)),
    "300 points on a loop, error 1e-5": (10, partial(distances_trial, 300, 1e-5, loop=True)),
    "1000 points on a line, error 1e-7": (5, partial(distances_trial, 1000, 1e-7)),
    "1000 points on a loop, error 1e-7": (5, partial(distances_trial, 1000, 1e-7, loop=True)),
    "100 points, error 1e-5, 5% missing, 2% false": (
        20,
        partial(distances_trial, 100, 1e-5, faulty=True),
    ),
    "on the grid: n = 2000, k = 100, 2% beam stop": (
        20,
        partial(grid_trial, 2000, 100, 4000, 0.02),
    ),
    "on the grid: the same, 10% dead bins": (20, partial(grid_trial, 2000, 100, 4000, dead=0.1)),
    "on the grid: n = 64, k = 8, a DFT of 64": (20, partial(grid_trial, 64, 8, 64)),
    "on the grid: the same, a DFT of 96": (20, partial(grid_trial, 64, 8, 96)),
    "on the grid: n = 2048, k = 60, a DFT of 2048": (20, partial(grid_trial, 2048, 60, 2048)),
}


def table_row(name: str) -> str:
    """Run the trials of one case, and return its row. Only "recovered" answers are judged."""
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
            print_row_from_fresh_process(table_row, case)
