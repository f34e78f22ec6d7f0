"""`recover` on the unpadded DFT. Prints Markdown tables.

python benchmarks/periodic.py exact [TRIALS]   dense signals, not told k
python benchmarks/periodic.py rrr [TRIALS]     the long ones, beside plain RRR that is told k
python benchmarks/periodic.py noisy [TRIALS]   3 to 8 spikes at 20 to 40 dB
"""

from timing import SEED, in_parallel  # isort: skip

import sys
import time
from itertools import product

import numpy as np

import sparsephase as sp
from sparsephase.numerics import fft
from sparsephase.numerics.arrays import Array, dense, energy, gaussian, noise_level
from sparsephase.signals.alignment import align

# The length of the signal and of its DFT, the number of spikes, and their values.
EXACT = [
    (50, 14, "uniform"),
    (50, 18, "uniform"),
    (100, 24, "uniform"),
    (80, 16, "ones"),
    (256, 48, "normal"),
    (1024, 130, "normal"),
    (1024, 70, "ones"),
]
LIMIT_SECONDS = 10


def draw(rng: np.random.Generator, size: int, k: int, kind: str) -> Array:
    values = {
        "uniform": lambda: rng.random(k),
        "ones": lambda: np.ones(k),
        "normal": lambda: rng.standard_normal(k),
        "complex": lambda: gaussian(rng, k, True),
    }[kind]()
    return dense(rng.choice(size, k, replace=False), values, size)


def aligned(x: Array, found: Array) -> Array:
    """`found` under the circular shift, flip and phase that bring it closest to `x`."""
    return align(x, found, x.shape)[1]


def error(x: Array, found: Array) -> float:
    return float(np.sqrt(energy(x - aligned(x, found)) / energy(x)))


def plain_rrr(power: Array, k: int, rng: np.random.Generator) -> Array:
    """One walker with β = 0.5, as Bendory and Edidin run it, until it fits or its time is up."""
    size, end = len(power), time.process_time() + LIMIT_SECONDS
    amplitudes, state = np.sqrt(power[: size // 2 + 1]), rng.standard_normal(size)
    state *= np.sqrt(power.mean() / size)
    while time.process_time() < end:
        for _ in range(50):
            heights = np.abs(state)
            sparse = state * (heights >= np.partition(heights, -k)[-k])
            spectrum = fft.rfftn(2 * sparse - state)
            step = (
                fft.irfftn(spectrum * (amplitudes / (np.abs(spectrum) + 1e-300)), [size]) - sparse
            )
            state += 0.5 * step
        # It may stop long before it is exact: its faintest spikes would hold it up.
        if energy(step) < 1e-4 * energy(sparse):
            break
    return sparse


def exact_trial(case: int, number: int, with_rrr: bool) -> dict:
    rng = np.random.default_rng([SEED, case, number])
    x = draw(rng, *EXACT[case])
    power, start = np.abs(np.fft.fft(x)) ** 2, time.process_time()
    found = sp.recover(sp.Spectrum(power), time_limit=LIMIT_SECONDS)
    seconds, is_right = time.process_time() - start, error(x, found.signal) < 1e-6
    is_recovered = found.status == "recovered"
    row = {"right": is_recovered and is_right, "wrong": is_recovered and not is_right}
    row["seconds"] = seconds if row["right"] else LIMIT_SECONDS
    if not row["right"]:
        print(EXACT[case], number, is_right, found.status, found.message, file=sys.stderr)
    if with_rrr:
        start = time.process_time()
        row["rrr right"] = error(x, plain_rrr(power, EXACT[case][1], rng)) < 0.05
        row["rrr seconds"] = time.process_time() - start if row["rrr right"] else LIMIT_SECONDS
    return row


def exact(trials: int, with_rrr: bool) -> None:
    names = ["N, k, values", "recovered", "wrong", "median time"]
    names += ["RRR solves", "its median time", "ratio"] * with_rrr
    print(f"| {' | '.join(names)} |\n{'| --- ' * len(names)}|")
    for case in range(4 * with_rrr, len(EXACT)):
        rows = in_parallel(exact_trial, [(case, number, with_rrr) for number in range(trials)])
        column = {key: [row[key] for row in rows] for key in rows[0]}
        ours = np.median(column["seconds"])
        cells = [", ".join(map(str, EXACT[case])), f"{sum(column['right'])} of {trials}"]
        cells += [f"{sum(column['wrong'])}", f"{ours:.2g} s"]
        if with_rrr:
            theirs = np.median(column["rrr seconds"])
            cells += [f"{sum(column['rrr right'])}", f"{theirs:.2g} s", f"{theirs / ours:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


def noisy_trial(kind: str, snr: int, number: int) -> dict:
    """Wrong is an error above 0.2, a false spike, or a missing one above the stated limit."""
    rng = np.random.default_rng([SEED, len(kind), ord(kind[0]), snr, number])
    x = draw(rng, rng.choice([64, 127, 128, 256]), rng.integers(3, 9), kind)
    power = np.abs(np.fft.fft(x)) ** 2
    power += noise_level(power, snr) * rng.standard_normal(len(x))
    start, found = time.process_time(), sp.recover(sp.Spectrum(power), attempts=8)
    seconds, answer = time.process_time() - start, aligned(x, found.signal)
    missing = np.abs(x[answer == 0]).max(initial=0)
    is_wrong = error(x, answer) > 0.2 or answer[x == 0].any() or missing > found.detection_limit
    is_recovered = found.status == "recovered"
    if is_wrong or not is_recovered:
        print(kind, snr, number, is_wrong, found.status, found.message, file=sys.stderr)
    return {"recovered": is_recovered, "wrong": is_recovered and is_wrong, "seconds": seconds}


def noisy(trials: int) -> None:
    print('| values | "recovered" | wrong among those | median time |\n' + "| --- " * 4 + "|")
    for kind in ("complex", "normal", "uniform", "ones"):
        rows = in_parallel(noisy_trial, list(product([kind], (20, 30, 40), range(trials))))
        recovered, wrong = (sum(row[key] for row in rows) for key in ("recovered", "wrong"))
        seconds = np.median([row["seconds"] for row in rows])
        print(f"| {kind} | {recovered} of {len(rows)} | {wrong} | {seconds:.2g} s |", flush=True)


if __name__ == "__main__":
    table, *rest = sys.argv[1:] or ["exact"]
    if table == "noisy":
        noisy(int(rest[0]) if rest else 100)
    else:
        exact(int(rest[0]) if rest else 50, with_rrr=table == "rrr")
