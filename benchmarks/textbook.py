"""The field's textbook experiments, on fresh instances. Prints Markdown tables.

python benchmarks/textbook.py noisy [TRIALS [VALUES...]]   recover, with white noise on the power
python benchmarks/textbook.py exact [TRIALS [VALUES...]]   locate, on exact samples of a few sources
python benchmarks/textbook.py false [TRIALS]               locate, with 5% of the distances false
"""

from timing import SEED, in_parallel  # isort: skip

import sys
import time

import numpy as np

import sparsephase as sp
from sparsephase.paper.signals import random_values, uniform_support
from sparsephase.signals.alignment import align, match_points

SIZES = (64, 5), (64, 8), (128, 10), (256, 10), (256, 20), (512, 15), (512, 30), (1000, 30)


def noisy(kind: str, number: int) -> dict:
    """Wrong is a false spike, or a missing one above the stated limit."""
    rng, (n, k) = np.random.default_rng([SEED, number, len(kind)]), SIZES[number % len(SIZES)]
    x, snr = np.zeros(n), (15, 20, 25, 30)[number // len(SIZES) % 4]
    x[uniform_support(n, k, rng)] = random_values(kind, k, rng)
    power = np.abs(np.fft.fft(x, 2 * n)) ** 2
    power += rng.standard_normal(2 * n) * np.sqrt(np.mean(power**2)) * 10 ** (-snr / 20)
    start, found = time.process_time(), sp.recover(sp.Spectrum(power))
    truth, signal = align(x, found.signal if found.signal.any() else np.ones(1))
    missed = np.abs(truth[signal == 0]).max()
    is_wrong = signal[truth == 0].any() or missed > (
        found.detection_limit if kind == "normal" else 0
    )
    row = {"seconds": time.process_time() - start, "status": found.status, "wrong": is_wrong}
    return row | {"case": (n, k, snr), "message": found.message}


def exact(kind: str, number: int) -> dict:
    """3 to 5 sources within half of the period, from 30 to 100 samples."""
    rng, k = np.random.default_rng([SEED, number, len(kind)]), 3 + number % 3
    positions, f = rng.uniform(0, 0.5, (k, 1)), np.arange(rng.integers(30, 101))
    values = np.sign(random_values(kind, k, rng)) * rng.uniform(0.5, 1.5, k)
    power = np.abs(np.exp(-2j * np.pi * f[:, None] * positions.T) @ values) ** 2
    return located(sp.Spectrum(power, f), positions, None, 1.0, 1e-5, (len(f), k))


def false(kind: str, number: int) -> dict:
    """Ten points, with two of their 45 distances replaced."""
    rng = np.random.default_rng([SEED, number, len(kind)])
    points, error = rng.random((10, 1)), {"exact": 0, "with errors": 1e-4}[kind]
    distances = np.abs(points - points.T)[np.triu_indices(10, 1)] + error * rng.standard_normal(45)
    distances[rng.choice(45, 2, replace=False)] = rng.uniform(0, np.ptp(points), 2)
    return located(sp.Distances(distances), points, 10, 4.0, 1e-9 + 4 * error, ())


def located(data, truth, count: int | None, period: float, within: float, case: tuple) -> dict:
    start, found = time.process_time(), sp.locate(data, count, workers=1, time_limit=10)
    row = {"seconds": time.process_time() - start, "status": found.status, "case": case}
    is_right = len(found.positions) == len(truth)
    is_right = is_right and np.abs(match_points(truth, found.positions, period)[0]).max() < within
    return row | {"wrong": not is_right, "message": found.message}


if __name__ == "__main__":
    name, *rest = sys.argv[1:] or ["noisy"]
    trial, trials, kinds = {
        "noisy": (noisy, 576, ["alike", "ones", "normal"]),
        "exact": (exact, 100, ["positive", "signs", "complex"]),
        "false": (false, 50, ["exact", "with errors"]),
    }[name]
    print('| values | "recovered" and right | wrong among "recovered" | median time |')
    print("| --- " * 4 + "|")
    for kind in rest[1:] or kinds:
        rows = in_parallel(trial, [(kind, i) for i in range(int(rest[0]) if rest else trials)])
        wrong = [row["wrong"] for row in rows if row["status"] == "recovered"]
        for number, row in enumerate(rows):
            if row["wrong"] or row["status"] != "recovered":
                print(kind, number, *row.values(), file=sys.stderr)
        cells = f"{len(wrong) - sum(wrong)} of {len(rows)} | {sum(wrong)} of {len(wrong)}"
        print(f"| {kind} | {cells} | {np.median([row['seconds'] for row in rows]):.2g} s |")
