"""How often is a wrong answer of `recover` called "recovered"? Prints a Markdown table.

python benchmarks/audit.py [PROBLEMS] [FILE]

A list of cases finds only known faults. So each problem is drawn from a grammar whose axes are
independent: the size, the number of spikes, their positions and values, the noise and the
instrument. Every wrong answer is printed with its number, and FILE gets a row for each problem.
"""

from timing import SEED, in_parallel  # isort: skip

import sys
import time
from dataclasses import dataclass
from math import inf, prod
from typing import Any

import numpy as np
import pandas as pd

import sparsephase as sp
from sparsephase.numerics.arrays import Array, dense, gaussian, noise_level
from sparsephase.numerics.iteration import limits_in_processor_time
from sparsephase.numerics.waves import mirrored, radii

# The processor time that a problem gets.
TIME_LIMIT_SECONDS = 1.5
# The least and the most bins along an axis, in one, two and three dimensions.
SIDES = {1: (24, 1024), 2: (6, 32), 3: (4, 12)}
POSITIONS = ["random"] * 4 + ["even", "even but one", "clustered", "product"]
VALUES = ["signed", "positive", "equal", "decaying", "complex"]
INSTRUMENTS = ["none"] * 6 + ["background", "envelope", "missing", "clipping"]
# A false or missing spike matters from this share of the largest true one.
MATTERING_SHARE = 0.1
# An error is far above the stated one beyond this factor, unless it is too small to be noticed.
MAX_ERROR_OVER_STATED = 4
NOTICEABLE_ERROR = 0.05
# On exact data, any error above this is wrong.
MAX_EXACT_ERROR = 1e-5


@dataclass(frozen=True)
class Case:
    """A signal on the grid of its DFT, what `recover` gets of it, and the choices that made it."""

    signal: Array
    data: Any
    noise: float | None
    axes: dict[str, Any]


def draw_places(rng: np.random.Generator, frame: Array, k: int, kind: str) -> Array:
    """Return about `k` positions of this `kind` within the `frame`. Some may coincide."""

    def anywhere(count: int, within: Array) -> Array:
        flat = rng.choice(prod(within), min(count, prod(within)), replace=False)
        return np.transpose(np.unravel_index(flat, tuple(within)))

    if kind == "random":
        return anywhere(k, frame)
    if kind == "clustered":
        centres = anywhere(k // 3 + 1, frame)[rng.integers(k // 3 + 1, size=k)]
        return np.clip(centres + rng.integers(-2, 3, centres.shape), 0, frame - 1)
    if kind == "product":
        count = rng.integers(2, 4)
        first, second = (anywhere(c, (frame + 1) // 2) for c in (count, max(k // count, 2)))
        return (first[:, None] + second).reshape(-1, len(frame))
    k = min(k, frame.max())
    step = rng.integers(0, (frame - 1) // (k - 1) + 1)
    step[frame.argmax()] = max(step[frame.argmax()], 1)
    places = np.arange(k)[:, None] * step
    if kind == "even but one":
        places[rng.integers(k)] = anywhere(1, frame)[0]
    return places


def draw_values(rng: np.random.Generator, k: int, kind: str) -> Array:
    """Return `k` values of this `kind`."""
    signs = rng.choice([-1, 1], k)
    return {
        "signed": signs * rng.uniform(0.5, 2, k) if rng.random() < 0.5 else rng.standard_normal(k),
        "positive": rng.uniform(0.3, 2, k),
        "equal": np.ones(k),
        "decaying": signs * rng.uniform(0.05, 0.5) ** np.linspace(0, 1, k),
        "complex": gaussian(rng, k, True),
    }[kind]


def through_instrument(rng: np.random.Generator, power: Array, kind: str, snr: Any) -> tuple:
    """Return the power as an instrument of this `kind` records it, and the deviation of a bin."""
    if kind == "envelope":
        power = power * np.exp(-rng.uniform(0.3, 3) * radii(power.shape) ** 2)
    deviation = 0.0 if snr is None else noise_level(power, snr)
    if kind == "background":
        power = power + rng.uniform(0.05, 1) * power.mean()
    power = power + deviation * rng.standard_normal(power.shape)
    if kind == "clipping":
        power = np.minimum(power, np.quantile(power, rng.uniform(0.9, 0.99)))
    if kind == "missing":
        power = np.where(rng.random(power.shape) < rng.uniform(0.02, 0.25), np.nan, power)
    return power, deviation


def draw_case(number: int, seed: int = SEED) -> Case:
    """Return the problem with this number."""
    rng = np.random.default_rng([seed, number])
    dimensions = rng.choice([1, 1, 1, 2, 2, 3])
    grid = np.exp(rng.uniform(*np.log(SIDES[dimensions]), dimensions)).round().astype(int)
    is_padded = bool(rng.random() < 0.5)
    frame = (grid + 1) // 2 if is_padded else grid
    # The solver's reach is about a tenth of the bins, and a signal must stay sparse in its frame.
    most = max(min(prod(grid) / 10, prod(frame) / 3), 4)
    k = int(2 * (most / 2) ** (rng.random() ** 1.2) + rng.random())
    axes = {
        "positions": rng.choice(POSITIONS),
        "values": rng.choice(VALUES),
        "instrument": rng.choice(INSTRUMENTS),
        "snr": None if rng.random() < 0.4 else round(rng.uniform(5, 60)),
    }
    places = draw_places(rng, frame, k, axes["positions"])
    flat = np.unique(np.ravel_multi_index(tuple(places.T), tuple(grid)))
    signal = dense(flat, draw_values(rng, len(flat), axes["values"]), prod(grid)).reshape(grid)
    power = np.abs(np.fft.fftn(signal)) ** 2
    power, deviation = through_instrument(rng, power, axes["instrument"], axes["snr"])

    is_real, form = np.isrealobj(signal), rng.choice(["both signs", "one sign", "lags"])
    if form == "one sign" and is_real:
        index = np.arange(power.size).reshape(grid)
        power = np.where(index <= mirrored(index), power, mirrored(power))
    elif form == "lags" and is_padded and dimensions < 3 and axes["instrument"] != "missing":
        lags = np.fft.fftshift(np.fft.ifftn(power))
        lags = lags[tuple(slice(1 - size % 2, None) for size in grid)]
        lags = lags.real if is_real else lags
        data = lags[len(lags) // 2 :].conj() if dimensions == 1 else lags
    else:
        form = "both signs"
    if form != "lags":
        data = sp.Spectrum(power)
    # The noise is stated for one lag. The lags of a real signal average f and -f.
    averaged = power.size * (2 if is_real and form != "one sign" else 1)
    noise = deviation / np.sqrt(averaged) if deviation and rng.random() < 0.5 else None
    axes |= {"grid": tuple(grid.tolist()), "padded": is_padded, "k": len(flat), "form": form}
    return Case(signal, data, noise, axes | {"stated": noise is not None})


def fault(case: Case, found: sp.Result) -> str:
    """Say what a user who knew the truth would call wrong in an answer ("" if nothing)."""
    truth, answer = case.signal, sp.align(case.signal, found.signal, circular=True)
    error, matters = sp.distance(truth, answer, True), MATTERING_SHARE * np.abs(truth).max()
    if np.abs(answer[truth == 0]).max(initial=0) > matters:
        return "a false spike"
    if np.abs(truth[answer == 0]).max(initial=0) > max(matters, found.detection_limit):
        return "a missing spike"
    if case.axes["snr"] is None and case.axes["instrument"] not in ("envelope", "clipping"):
        return "an error on exact data" if error > MAX_EXACT_ERROR else ""
    # A spike below the detection limit may be missing, and the answer says so.
    error = np.linalg.norm((truth - answer)[answer != 0]) / np.linalg.norm(truth)
    stated = np.linalg.norm(found.value_errors) / np.linalg.norm(found.values)
    is_far_off = error > max(MAX_ERROR_OVER_STATED * stated, NOTICEABLE_ERROR)
    return "an error far above the stated one" if is_far_off else ""


def audit(number: int, seed: int = SEED, time_limit: float = TIME_LIMIT_SECONDS) -> dict[str, Any]:
    """Solve one problem, and return its axes and its outcome."""
    case, start = draw_case(number, seed), time.process_time()
    try:
        with limits_in_processor_time():
            found = sp.recover(case.data, noise=case.noise, time_limit=time_limit)
    except ValueError as refusal:
        if "larger than lag 0" not in str(refusal):  # noise can do that, and nothing else is bad
            raise
        return {"number": number, **case.axes, "status": "refused", "message": str(refusal)}
    has_answer = len(found.values) > 0
    return {
        "number": number,
        **case.axes,
        "status": found.status,
        "fault": fault(case, found) if has_answer else "no answer",
        "spikes": len(found.values),
        "error": sp.distance(case.signal, found.signal, True) if has_answer else 1.0,
        "expected_error": getattr(found, "expected_error", inf),
        "seconds": time.process_time() - start,
        "message": found.message,
    }


def print_table(rows: pd.DataFrame) -> None:
    """Print the wrong answers, and then the counts for exact data, noisy data and all."""
    is_recovered = rows.status == "recovered"
    wrong = is_recovered & (rows.fault != "")
    # Two spikes on a background have exactly the data of two other spikes on none.
    is_pair = (rows.k == 2) & (rows.instrument == "background")
    print(rows[wrong].to_string(index=False) if wrong.any() else "", file=sys.stderr)
    counts = {
        "problems": rows.number >= 0,
        'right and "recovered"': is_recovered & ~wrong,
        'wrong and "recovered"': wrong,
        "of those, a pair on a background": wrong & is_pair,
        '"ambiguous"': rows.status == "ambiguous",
        '"failed" or refused': rows.status.isin(["failed", "refused"]),
    }
    table = pd.DataFrame(counts).groupby(np.where(rows.snr.isna(), "exact", "noisy")).sum()
    table.loc["all"] = table.sum()
    print(table.to_markdown())


if __name__ == "__main__":
    count, *file = sys.argv[1:] or ["2000"]
    outcomes = pd.DataFrame(in_parallel(audit, [(number,) for number in range(int(count))]))
    print_table(outcomes)
    if file:
        outcomes.to_csv(file[0], index=False)
