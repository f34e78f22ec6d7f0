"""`locate` on data that departs from the ideal model. Prints Markdown tables.

python benchmarks/fringes.py simulated [TRIALS [KIND...]]  each kind of instrument
python benchmarks/fringes.py slits                         3 to 7 equal slits
python benchmarks/fringes.py public                        the files of config/fringes.csv

The simulated data comes from simulated_instruments.py. Details of single trials go to standard
error.
"""

from timing import PUBLIC_DATA, SEED, in_parallel  # isort: skip

import csv
import sys
import time
from itertools import product
from pathlib import Path

import numpy as np

import sparsephase as sp
from sparsephase.cli.arguments import build_parser
from sparsephase.cli.solve import reading_of
from sparsephase.formats.reading import read_for_locate
from sparsephase.signals.alignment import match_points
from simulated_instruments import INSTRUMENTS

# The number of sources, trial by trial, in a cycle.
SOURCE_COUNTS = (2, 2, 1, 2, 3, 2, 3, 4)
# A source is right if its error shifts the fringes by less than this across the measured band.
MAX_MISS_FRINGES = 0.5
# Honest error bars, widened to this many standard deviations, cover 95% of the true coordinates.
COVERAGE_DEVIATIONS = 1.96


def simulated_trial(name: str, number: int, k: int, values: str | None = None) -> dict:
    """Locate k sources behind the instrument `name`, and return the outcome and its time.

    "right" means "recovered", with the true count and every source close to its true place.
    "covered" says for each coordinate whether its 95% interval holds the truth.
    """
    spectrum, truth = INSTRUMENTS[name](np.random.default_rng([SEED, number, len(name), k]), k)
    start, found = time.process_time(), sp.locate(spectrum, values=values, workers=1)
    row = {"seconds": time.process_time() - start, "recovered": found.status == "recovered"}
    row |= {"right": False, "covered": []}
    if row["recovered"] and len(found.values) == k:
        f = spectrum.frequencies
        # Only the speckle image comes without frequencies. Its positions wrap at its 48 pixels.
        period = 48 if f is None else 1e6
        band = 0.5 if f is None else np.ptp(f, axis=0).max()
        misses, order = match_points(truth, found.positions, period)
        row["right"] = np.abs(misses).max() * band < MAX_MISS_FRINGES
        if k > 1:  # a single source has no position to be wrong about
            intervals = COVERAGE_DEVIATIONS * found.position_errors[order]
            row["covered"] = (np.abs(misses) <= intervals).ravel()
    if not row["right"]:
        print(name, number, k, found.status, len(found.values), found.message[:90], file=sys.stderr)
    return row


def print_simulated_row(label: str, rows: list[dict]) -> None:
    """Print one row that sums up these results of `simulated_trial`."""
    right, recovered = (sum(row[key] for row in rows) for key in ("right", "recovered"))
    covered = np.concatenate([row["covered"] for row in rows])
    seconds = [row["seconds"] for row in rows]
    cells = f"{right} of {len(rows)} | {recovered - right} of {recovered} | {covered.mean():.0%}"
    print(f"| {label} | {cells} | {np.median(seconds):.2g} s |", flush=True)


def print_simulated_table(groups: dict[str, list[tuple]]) -> None:
    """Print a row for each group, and a total. A group lists the arguments of its trials."""
    print('| instrument | right | wrong among "recovered" | covered | median time |')
    print("| --- " * 5 + "|")
    every = []
    for label, tasks in groups.items():
        rows = in_parallel(simulated_trial, tasks)
        print_simulated_row(label, rows)
        every += rows
    print_simulated_row("all", every)


def public_trial(entry: dict[str, str]) -> dict:
    """Solve the file of one row of config/fringes.csv, and return that row with the outcome.

    An answer is right if it has the stated number of sources, and the offset from the first to the
    last is within the tolerance of the stated gap, in either direction.
    """
    path = PUBLIC_DATA / "fringes" / entry["file"]
    if not path.exists() and path.with_suffix(".csv").exists():  # a converted copy
        path = path.with_suffix(".csv")
    arguments = build_parser().parse_args(["locate", str(path), *entry["flags"].split()])
    start = time.process_time()
    try:
        spectrum = read_for_locate(path, reading_of(arguments))[0]
    except ValueError as reason:
        print("bad input:", reason, file=sys.stderr)
        return entry | {"right": False, "recovered": False, "seconds": np.nan}
    found, seconds = sp.locate(spectrum, workers=1), time.process_time() - start
    gap = found.positions[-1] - found.positions[0]
    stated = np.array(entry["gap"].split() or [0], float)
    miss = min(np.linalg.norm(gap - stated), np.linalg.norm(gap + stated))
    is_right = len(found.values) == int(entry["sources"]) and miss <= float(entry["tolerance"] or 0)
    print(entry["file"], found.status, len(found.values), gap, is_right, file=sys.stderr)
    recovered = found.status == "recovered"
    return entry | {"right": recovered and is_right, "recovered": recovered, "seconds": seconds}


def print_public_table() -> None:
    """Print a row for each half of the public files, and each origin of the stated answers."""
    listing = Path(__file__).parents[1] / "config/fringes.csv"
    entries = csv.DictReader(listing.read_text().splitlines())
    every = in_parallel(public_trial, [(entry,) for entry in entries])
    print('| files | answers | right | wrong among "recovered" | median time |')
    print("| --- " * 5 + "|")
    for group in product(("development", "held-out"), ("owners", "model-labelled")):
        rows = [row for row in every if (row["half"], row["answer"]) == group]
        right, recovered = (sum(row[key] for row in rows) for key in ("right", "recovered"))
        cells = f"{right} of {len(rows)} | {recovered - right} of {recovered}"
        seconds = np.nanmedian([row["seconds"] for row in rows])
        print(f"| {' | '.join(group)} | {cells} | {seconds:.2g} s |")


if __name__ == "__main__":
    table, *rest = sys.argv[1:] or ["simulated"]
    if table == "public":
        print_public_table()
    elif table == "slits":
        print_simulated_table(
            {
                f"values={values}": [("slits", i, 3 + i % 5, values) for i in range(50)]
                for values in (None, "positive")
            }
        )
    else:
        numbers = range(int(rest[0]) if rest else 400)
        print_simulated_table(
            {
                name: [(name, i, SOURCE_COUNTS[i % len(SOURCE_COUNTS)]) for i in numbers]
                for name in rest[1:] or INSTRUMENTS
            }
        )
