"""How often is a wrong answer of `locate` called "recovered"? Prints a Markdown table.

python benchmarks/audit_locate.py whole [PROBLEMS] [FILE]   spectra and distances of every kind
python benchmarks/audit_locate.py plain [PROBLEMS] [FILE]   a few resolved sources on a line

The problems come from audit_problems.py. Every wrong answer is printed with its number, and FILE
gets a row for each problem.
"""

from timing import SEED, in_parallel  # isort: skip

import sys
import time
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from audit import MATTERING_SHARE, MAX_ERROR_OVER_STATED, NOTICEABLE_ERROR
from audit_problems import Problem, draw_problem
from scipy import optimize

import sparsephase as sp
from sparsephase.numerics.arrays import Array
from sparsephase.numerics.iteration import limits_in_processor_time
from sparsephase.signals.alignment import match_points

# The processor time that a problem gets.
TIME_LIMIT_SECONDS = 5.0
# A source that is further than this from its true place is another source.
MAX_MISS_FRINGES = 0.5
# The noise hides a source if a fit that starts at the truth loses less chi-square than this without
# it. That is about twice what the best of many false sources gains.
HIDDEN_CHI_SQUARE = 50
# Marks an answer that is right but for such sources.
HIDDEN = "lacks a source that the noise hides"


def paired(problem: Problem, found: sp.Located) -> tuple[Array, Array, Array]:
    """Pair true and found sources, whose numbers may differ, at the best shift and flip.

    Returns the indices of the true ones that have a partner, the partners, and their offsets.
    """
    truth, period, options = problem.positions, problem.period, []
    sizes, own = (np.abs(each) / np.abs(each).max() for each in (problem.values, found.values))
    for sign, true, anchor in product((1, -1), np.argsort(-sizes)[:3], found.positions):
        misses = sign * (found.positions - anchor) - (truth - truth[true])[:, None]
        misses = (misses + period / 2) % period - period / 2
        lengths = np.linalg.norm(misses, axis=2)
        overlaps = np.outer(sizes, own) * np.maximum(1 - (lengths / MAX_MISS_FRINGES) ** 2, 0)
        rows, partners = optimize.linear_sum_assignment(overlaps, maximize=True)
        rows, partners = (each[overlaps[rows, partners] > 0] for each in (rows, partners))
        options.append((overlaps[rows, partners].sum(), rows, partners, misses[rows, partners]))
    return max(options, key=lambda option: option[0])[1:]


def is_hidden(problem: Problem, source: int) -> bool:
    """Tell whether the other true sources can make up for this one, to within the noise.

    A Gaussian envelope may help them, unless the true one was given.
    """
    if not problem.deviation:
        return False
    used = problem.data.measured
    f = problem.data.frequencies[used]
    bends = np.c_[f, f**2] * (problem.data.envelope is None)

    def power(positions: Array, values: Array) -> Array:
        field = np.exp(-2j * np.pi * f @ positions.T) @ values
        return problem.envelope[used] * np.abs(field) ** 2 / problem.deviation

    truth = power(problem.positions, problem.values)
    positions, values = (np.delete(each, source, 0) for each in (problem.positions, problem.values))
    # The nearest source takes this one's value too, if the two are close enough to blend.
    gaps = np.linalg.norm(positions - problem.positions[source], axis=1)
    values[gaps.argmin()] += problem.values[source] * (gaps.min() < MAX_MISS_FRINGES)

    def misfit(unknowns: Array) -> Array:
        places, bend, sizes = np.split(unknowns, np.cumsum([positions.size, bends.shape[1]]))
        fit = power(places.reshape(positions.shape), sizes.copy().view(values.dtype))
        left = truth - fit * np.exp(np.minimum(bends @ bend, 50))
        return left - left.mean() * (problem.axes["instrument"] == "background")

    start = np.r_[positions.ravel(), np.zeros(bends.shape[1]), values.view(float)]
    return 2 * optimize.least_squares(misfit, start, max_nfev=100).cost < HIDDEN_CHI_SQUARE


def fault_in_sources(problem: Problem, found: sp.Located) -> str:
    """Say what a user who knew the sources would call wrong in an answer ("" if nothing)."""
    rows, partners, misses = paired(problem, found)
    sizes, own = np.abs(problem.values), np.abs(found.values)
    if np.delete(own, partners).max(initial=0) > MATTERING_SHARE * own.max():
        return "a false source"
    missing = np.setdiff1d(np.flatnonzero(sizes > MATTERING_SHARE * sizes.max()), rows)
    if len(missing):
        return HIDDEN if all(is_hidden(problem, each) for each in missing) else "a missing source"
    stated = np.linalg.norm(found.position_errors[partners])
    if np.linalg.norm(misses - misses.mean(axis=0)) > max(
        MAX_ERROR_OVER_STATED * stated, 2 * NOTICEABLE_ERROR
    ):
        return "positions far beyond their errors"
    unit = np.linalg.norm(own[partners])
    error = np.linalg.norm(own[partners] / unit - sizes[rows] / np.linalg.norm(sizes[rows]))
    stated = np.linalg.norm(found.value_errors[partners]) / unit
    is_far_off = error > max(MAX_ERROR_OVER_STATED * stated, NOTICEABLE_ERROR)
    return "values far beyond their errors" if is_far_off else ""


def fault_in_points(problem: Problem, found: sp.Located) -> str:
    """Do the same for the points behind a list of distances."""
    if len(found.values) != len(problem.values):
        return "a false or missing point"
    misses, order = match_points(problem.positions, found.positions, problem.period)
    limit = MAX_ERROR_OVER_STATED * np.maximum(found.position_errors[order], problem.deviation)
    return "a misplaced point" if (np.abs(misses) > limit + 1e-9).any() else ""


def audit(
    number: int, is_plain: bool, seed: int = SEED, time_limit: float = TIME_LIMIT_SECONDS
) -> dict[str, Any]:
    """Solve one problem, and return its axes and its outcome."""
    problem, start = draw_problem(number, seed, is_plain), time.process_time()
    with limits_in_processor_time():
        found = sp.locate(problem.data, **problem.told, time_limit=time_limit, workers=1)
    seconds, is_spectrum = time.process_time() - start, isinstance(problem.data, sp.Spectrum)
    return {
        "number": number,
        "data": "spectra" if is_spectrum else "distances",
        **problem.axes,
        "status": found.status,
        "fault": (fault_in_sources if is_spectrum else fault_in_points)(problem, found),
        "found": len(found.values),
        "seconds": seconds,
        "message": found.message,
    }


def print_table(rows: pd.DataFrame) -> None:
    """Print the wrong answers, and then the counts for spectra, distances and all."""
    is_recovered = rows.status == "recovered"
    wrong = is_recovered & ~rows.fault.isin(["", HIDDEN])
    # Two sources on a background have exactly the data of two with another ratio on none.
    is_pair = (
        (rows.k == 2) & (rows.instrument == "background") & rows.fault.str.startswith("values")
    )
    print(rows[wrong].to_string(index=False) if wrong.any() else "", file=sys.stderr)
    counts = {
        "problems": rows.number >= 0,
        'right and "recovered"': is_recovered & (rows.fault == ""),
        "right but for a hidden source": is_recovered & (rows.fault == HIDDEN),
        'wrong and "recovered"': wrong,
        "of those, a pair on a background": wrong & is_pair,
        '"ambiguous"': rows.status == "ambiguous",
        '"failed"': rows.status == "failed",
    }
    table = pd.DataFrame(counts).groupby(rows.data).sum()
    table.loc["all"] = table.sum()
    print(table.to_markdown())


if __name__ == "__main__":
    kind, *rest = sys.argv[1:] or ["whole"]
    count, *file = rest or ["1000"]
    tasks = [(number, kind == "plain") for number in range(int(count))]
    outcomes = pd.DataFrame(in_parallel(audit, tasks))
    print_table(outcomes)
    if file:
        outcomes.to_csv(file[0], index=False)
