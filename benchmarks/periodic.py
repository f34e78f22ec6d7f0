"""`recover` on the unpadded DFT, whose lags wrap around a circle. Prints Markdown tables.

python benchmarks/periodic.py exact [TRIALS]   dense signals, not told k
python benchmarks/periodic.py rrr [TRIALS]     the long ones, beside plain RRR that is told k
"""

from timing import SEED, in_parallel  # isort: skip

import sys
import time

import numpy as np

import sparsephase as sp
from sparsephase.numerics import fft
from sparsephase.numerics.arrays import Array, dense, energy

# The length of the signal and of its DFT, the number of spikes, and their values.
EXACT_CASES = [
    (50, 14, "uniform"),
    (50, 18, "uniform"),
    (100, 24, "uniform"),
    (80, 16, "ones"),
    (256, 48, "normal"),
    (1024, 130, "normal"),
    (1024, 70, "ones"),
]
# The comparison with plain RRR starts at this case, and so takes only the long signals.
FIRST_LONG_CASE = 4
# What a solver gets for one exact trial. A trial that it does not solve counts as this long.
TIME_LIMIT_SECONDS = 10
# The relative error below which an answer is right: of `recover` on exact data, and of plain RRR,
# which stops early.
MAX_EXACT_ERROR = 1e-6
MAX_RRR_ERROR = 0.05
# Plain RRR stops once its step has less than this share of the signal's energy. That is long before
# it is exact, but a stricter test would keep it waiting for its faintest spikes.
RRR_STOP_SHARE = 1e-4


def draw_signal(rng: np.random.Generator, size: int, k: int, kind: str) -> Array:
    """Return a signal of length `size`, with k values of this `kind` at random places."""
    values = {
        "uniform": lambda: rng.random(k),
        "ones": lambda: np.ones(k),
        "normal": lambda: rng.standard_normal(k),
    }[kind]()
    return dense(rng.choice(size, k, replace=False), values, size)


def relative_error(x: Array, found: Array) -> float:
    """Return the distance of `found` from `x` after alignment, over the norm of `x`."""
    return sp.distance(x, found, circular=True)


def plain_rrr(power: Array, k: int, rng: np.random.Generator) -> Array:
    """Return the k-sparse signal that relaxed-reflect-reflect (RRR) finds for a power spectrum.

    This is one walker with β = 0.5, as Bendory and Edidin run it, until it fits or its time is up.
    An iteration is x += β (P_B(2 P_A(x) - x) - P_A(x)), where P_A keeps the k largest entries and
    P_B imposes the measured amplitudes.
    """
    size, end = len(power), time.process_time() + TIME_LIMIT_SECONDS
    amplitudes, state = np.sqrt(power[: size // 2 + 1]), rng.standard_normal(size)
    state *= np.sqrt(power.mean() / size)
    while time.process_time() < end:
        for _ in range(50):
            heights = np.abs(state)
            sparse = state * (heights >= np.partition(heights, -k)[-k])
            spectrum = fft.rfftn(2 * sparse - state)
            projected = spectrum * (amplitudes / (np.abs(spectrum) + 1e-300))
            step = fft.irfftn(projected, [size]) - sparse
            state += 0.5 * step
        if energy(step) < RRR_STOP_SHARE * energy(sparse):
            break
    return sparse


def exact_trial(case: int, number: int, with_rrr: bool) -> dict:
    """Solve instance `number` of one of `EXACT_CASES`, and return the outcome and its time."""
    rng = np.random.default_rng([SEED, case, number])
    x = draw_signal(rng, *EXACT_CASES[case])
    power, start = np.abs(np.fft.fft(x)) ** 2, time.process_time()
    found = sp.recover(sp.Spectrum(power), time_limit=TIME_LIMIT_SECONDS)
    seconds = time.process_time() - start
    is_right = relative_error(x, found.signal) < MAX_EXACT_ERROR
    is_recovered = found.status == "recovered"
    row = {"right": is_recovered and is_right, "wrong": is_recovered and not is_right}
    row["seconds"] = seconds if row["right"] else TIME_LIMIT_SECONDS
    if not row["right"]:
        print(EXACT_CASES[case], number, is_right, found.status, found.message, file=sys.stderr)
    if with_rrr:
        start = time.process_time()
        row["rrr right"] = (
            relative_error(x, plain_rrr(power, EXACT_CASES[case][1], rng)) < MAX_RRR_ERROR
        )
        row["rrr seconds"] = time.process_time() - start if row["rrr right"] else TIME_LIMIT_SECONDS
    return row


def print_exact_table(trials: int, with_rrr: bool) -> None:
    """Print a row for each exact case, or for the long ones beside plain RRR."""
    names = ["N, k, values", "recovered", "wrong", "median time"]
    if with_rrr:
        names += ["RRR solves", "its median time", "ratio"]
    print(f"| {' | '.join(names)} |\n{'| --- ' * len(names)}|")
    for case in range(FIRST_LONG_CASE if with_rrr else 0, len(EXACT_CASES)):
        rows = in_parallel(exact_trial, [(case, number, with_rrr) for number in range(trials)])
        column = {key: [row[key] for row in rows] for key in rows[0]}
        ours = np.median(column["seconds"])
        cells = [", ".join(map(str, EXACT_CASES[case])), f"{sum(column['right'])} of {trials}"]
        cells += [f"{sum(column['wrong'])}", f"{ours:.2g} s"]
        if with_rrr:
            theirs = np.median(column["rrr seconds"])
            cells += [f"{sum(column['rrr right'])}", f"{theirs:.2g} s", f"{theirs / ours:.0f}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    table, *rest = sys.argv[1:] or ["exact"]
    print_exact_table(int(rest[0]) if rest else 50, with_rrr=table == "rrr")
