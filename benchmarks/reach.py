"""What `recover(a)` with no options solves, on fresh instances. Prints a Markdown table."""

from timing import SEED  # isort: skip

import numpy as np

import sparsephase as sp
from sparsephase.paper.problem import Problem
from sparsephase.study.trials.methods import references
from sparsephase.study.trials.parts import draw, measure
from sparsephase.study.trials.points import SpikesPoint as Point
from sparsephase.study.trials.scores.matching import spike_distance

TRIALS = 100
POINTS = [
    *(Point(12500, k, values=v) for v in ("normal", "complex") for k in (20, 80, 160, 400)),
    *(Point(12500, k) for k in (640, 1000, 2500)),
    *(Point(6400, k) for k in (20, 60, 90)),
    *(Point(64, k) for k in (5, 10, 15)),
    Point(12500, 160, snr=20),
]


def row(point: Point, seed: int) -> str:
    errors, floors, wrong = [], [], 0
    tolerance = 1e-8 if point.snr is None else 0.05
    for trial in range(TRIALS):
        instance = draw(seed, point, trial)
        truth, lags = (instance.support, instance.values), measure(instance, [])[0].lags
        result = sp.recover(lags)
        errors.append(spike_distance(*truth, result.support, result.values))
        wrong += result.status == "recovered" and errors[-1] >= tolerance
        if point.snr is not None:
            problem = Problem.scaled(lags)
            best = references.least_squares(problem, support=instance.support)
            floors.append(
                spike_distance(*truth, best.support, best.values * np.sqrt(problem.scale))
            )
    noise = "none" if point.snr is None else f"{point.snr:g} dB"
    floor = f" (true support: {np.median(floors):.2g})" if floors else ""
    solved = f"{np.mean(np.array(errors) < tolerance):.2f} | {np.median(errors):.2g}{floor}"
    return f"| {point.n} | {point.k} | {point.values} | {noise} | {solved} | {wrong} |"


if __name__ == "__main__":
    print('| n | k | values | noise | success | median error | wrong but "recovered" |')
    print("| --- " * 7 + "|")
    for each in POINTS:
        print(row(each, SEED), flush=True)
