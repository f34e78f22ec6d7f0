"""What `recover(a)` with no options solves, on fresh instances. Prints a Markdown table.

The instances are drawn and scored by the study's own code. Under noise, the table also gives the
error of least squares on the true support, which shows how much of the error the noise forces.
"""

from timing import SEED  # isort: skip

import numpy as np

import sparsephase as sp
from sparsephase.paper.problem import Problem
from sparsephase.study.trials.methods import references
from sparsephase.study.trials.parts import draw, measure
from sparsephase.study.trials.points import SpikesPoint as Point
from sparsephase.study.trials.scores.matching import spike_distance

# Instances for each row. More give steadier rates, and take longer.
TRIALS = 100
# A trial succeeds if its relative error is below this, on exact and on noisy data.
MAX_EXACT_ERROR = 1e-8
MAX_NOISY_ERROR = 0.05
# The rows. Each point starts with the length n and the number of spikes k.
POINTS = [
    *(Point(12500, k, values=v) for v in ("normal", "complex") for k in (20, 80, 160, 400)),
    *(Point(12500, k) for k in (640, 1000, 2500)),
    *(Point(6400, k) for k in (20, 60, 90)),
    *(Point(64, k) for k in (5, 10, 15)),
    Point(12500, 160, snr=20),
]


def table_row(point: Point, seed: int) -> str:
    """Run the trials of one point, and return its row."""
    errors, known_support_errors, wrong = [], [], 0
    tolerance = MAX_EXACT_ERROR if point.snr is None else MAX_NOISY_ERROR
    for trial in range(TRIALS):
        instance = draw(seed, point, trial)
        truth = instance.support, instance.values
        lags = measure(instance, [])[0].lags
        result = sp.recover(lags)
        errors.append(spike_distance(*truth, result.support, result.values))
        wrong += result.status == "recovered" and errors[-1] >= tolerance
        if point.snr is not None:
            problem = Problem.scaled(lags)
            best = references.least_squares(problem, support=instance.support)
            known_support_errors.append(
                spike_distance(*truth, best.support, best.values * np.sqrt(problem.scale))
            )
    noise = "none" if point.snr is None else f"{point.snr:g} dB"
    reference = (
        f" (true support: {np.median(known_support_errors):.2g})" if known_support_errors else ""
    )
    solved = f"{np.mean(np.array(errors) < tolerance):.2f} | {np.median(errors):.2g}{reference}"
    return f"| {point.n} | {point.k} | {point.values} | {noise} | {solved} | {wrong} |"


if __name__ == "__main__":
    print('| n | k | values | noise | success | median error | wrong but "recovered" |')
    print("| --- " * 7 + "|")
    for each in POINTS:
        print(table_row(each, SEED), flush=True)
