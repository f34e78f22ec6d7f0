"""`locate` on data that departs from the ideal model. Prints Markdown tables.

python benchmarks/fringes.py simulated [TRIALS [KIND...]]  each kind of instrument
python benchmarks/fringes.py slits                         3 to 7 equal slits
python benchmarks/fringes.py public                        the files of config/fringes.csv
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

# The number of sources, trial by trial.
COUNTS = (2, 2, 1, 2, 3, 2, 3, 4)


def trial(name: str, number: int, k: int, values: str | None = None) -> dict:
    """Right is the true count, with each source within half a fringe across the band."""
    spectrum, truth = INSTRUMENTS[name](np.random.default_rng([SEED, number, len(name), k]), k)
    start, found = time.process_time(), sp.locate(spectrum, values=values, workers=1)
    row = {"seconds": time.process_time() - start, "recovered": found.status == "recovered"}
    row |= {"right": False, "covered": []}
    if row["recovered"] and len(found.values) == k:
        f = spectrum.frequencies
        misses, order = match_points(truth, found.positions, 1e6 if f is not None else 48)
        row["right"] = np.abs(misses).max() * (0.5 if f is None else np.ptp(f, axis=0).max()) < 0.5
        row["covered"] = (np.abs(misses) <= 1.96 * found.position_errors[order]).ravel()[
            : truth.size * (k > 1)
        ]
    if not row["right"]:
        print(name, number, k, found.status, len(found.values), found.message[:90], file=sys.stderr)
    return row


def show(label: str, rows: list[dict]) -> None:
    right, recovered = (sum(row[key] for row in rows) for key in ("right", "recovered"))
    covered, seconds = (
        np.concatenate([row["covered"] for row in rows]),
        [row["seconds"] for row in rows],
    )
    cells = f"{right} of {len(rows)} | {recovered - right} of {recovered} | {covered.mean():.0%}"
    print(f"| {label} | {cells} | {np.median(seconds):.2g} s |", flush=True)


def simulated(groups: dict[str, list[tuple]]) -> None:
    print('| instrument | right | wrong among "recovered" | covered | median time |')
    print("| --- " * 5 + "|")
    every = []
    for label, tasks in groups.items():
        show(label, rows := in_parallel(trial, tasks))
        every += rows
    show("all", every)


def public_file(entry: dict[str, str]) -> dict:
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
    gap, stated = (
        found.positions[-1] - found.positions[0],
        np.array(entry["gap"].split() or [0], float),
    )
    miss = min(np.linalg.norm(gap - stated), np.linalg.norm(gap + stated))
    is_right = len(found.values) == int(entry["sources"]) and miss <= float(entry["tolerance"] or 0)
    print(entry["file"], found.status, len(found.values), gap, is_right, file=sys.stderr)
    recovered = found.status == "recovered"
    return entry | {"right": recovered and is_right, "recovered": recovered, "seconds": seconds}


def public() -> None:
    listing = Path(__file__).parents[1] / "config/fringes.csv"
    entries = csv.DictReader(listing.read_text().splitlines())
    every = in_parallel(public_file, [(entry,) for entry in entries])
    print('| files | answers | right | wrong among "recovered" | median time |')
    print("| --- " * 5 + "|")
    for part in product(("development", "held-out"), ("owners", "model-labelled")):
        rows = [row for row in every if (row["half"], row["answer"]) == part]
        right, recovered = (sum(row[key] for row in rows) for key in ("right", "recovered"))
        cells = f"{right} of {len(rows)} | {recovered - right} of {recovered}"
        seconds = np.nanmedian([row["seconds"] for row in rows])
        print(f"| {' | '.join(part)} | {cells} | {seconds:.2g} s |")


if __name__ == "__main__":
    table, *rest = sys.argv[1:] or ["simulated"]
    if table == "public":
        public()
    elif table == "slits":
        simulated(
            {
                f"values={values}": [("slits", i, 3 + i % 5, values) for i in range(50)]
                for values in (None, "positive")
            }
        )
    else:
        numbers = range(int(rest[0]) if rest else 400)
        simulated(
            {name: [(name, i, COUNTS[i % 8]) for i in numbers] for name in rest[1:] or INSTRUMENTS}
        )
