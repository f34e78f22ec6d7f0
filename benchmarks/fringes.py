"""`locate` on data that departs from the ideal model. Prints Markdown tables.

python benchmarks/fringes.py simulated [TRIALS [KIND...]]  each kind of instrument
python benchmarks/fringes.py slits                         3 to 7 equal slits
python benchmarks/fringes.py public [HALF]                 the files of fringes/index.csv
"""

from timing import PUBLIC_DATA, SEED, in_parallel  # isort: skip

import csv
import sys
import time

import numpy as np

import sparsephase as sp
from sparsephase.cli.arguments import build_parser
from sparsephase.cli.solve import reading_of
from sparsephase.formats.reading import read_for_locate
from sparsephase.numerics.waves import radii
from sparsephase.signals.alignment import match_points
from simulated_instruments import INSTRUMENTS

# The number of sources, trial by trial.
COUNTS = (2, 2, 1, 2, 3, 2, 3, 4)
HALVES = {"development": slice(0, None, 2), "held-out": slice(1, None, 2)}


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
    """As it is, and then with another seed, 1% less of the band, and six digits."""
    path = PUBLIC_DATA / "fringes" / entry["file"]
    arguments = build_parser().parse_args(["locate", str(path), *entry["flags"].split()])
    start, spectrum = time.process_time(), read_for_locate(path, reading_of(arguments))[0]
    found, seconds = sp.locate(spectrum, workers=1), time.process_time() - start
    gap, stated = (
        found.positions[-1] - found.positions[0],
        np.array(entry["gap"].split() or [0], float),
    )
    miss = min(np.linalg.norm(gap - stated), np.linalg.norm(gap + stated))
    is_right = len(found.values) == int(entry["sources"]) and miss <= float(entry["tolerance"] or 0)
    f, power, errors = spectrum.frequencies, spectrum.power, spectrum.errors
    along = (
        radii(power.shape)
        if f is None
        else f[:, 0]
        if f.shape[1] == 1
        else np.linalg.norm(f, axis=1)
    )
    low, high = along[spectrum.measured].min(), along[spectrum.measured].max()
    inside = np.abs(along - (low + high) / 2) <= 0.495 * (high - low)
    rounded = np.vectorize(lambda x: float(f"{x:.6g}"))
    others = [
        sp.locate(spectrum, seed=1, workers=1),
        sp.locate(sp.Spectrum(np.where(inside, power, np.nan), f, errors=errors), workers=1),
        sp.locate(
            sp.Spectrum(rounded(power), None if f is None else rounded(f), errors=errors), workers=1
        ),
    ]
    same = [
        (other.status, len(other.values)) == (found.status, len(found.values)) for other in others
    ]
    print(
        entry["file"],
        found.status,
        len(found.values),
        gap,
        is_right,
        same,
        f"{seconds:.1f} s",
        found.message[:60],
        file=sys.stderr,
    )
    recovered = found.status == "recovered"
    return {
        "right": recovered and is_right,
        "recovered": recovered,
        "same": same,
        "seconds": seconds,
    }


def public(halves: list[str]) -> None:
    with (PUBLIC_DATA / "fringes/index.csv").open() as index:
        entries = list(csv.DictReader(index))
    print('| files | right | wrong among "recovered" | unchanged if disturbed | median time |')
    print("| --- " * 5 + "|")
    for half in halves:
        rows = in_parallel(public_file, [(entry,) for entry in entries[HALVES[half]]])
        right, recovered = (sum(row[key] for row in rows) for key in ("right", "recovered"))
        same, seconds = (
            np.ravel([row["same"] for row in rows]),
            np.median([row["seconds"] for row in rows]),
        )
        cells = f"{right} of {len(rows)} | {recovered - right} of {recovered}"
        cells += f" | {same.sum()} of {len(same)}"
        print(f"| {half} | {cells} | {seconds:.2g} s |", flush=True)


if __name__ == "__main__":
    table, *rest = sys.argv[1:] or ["simulated"]
    if table == "public":
        public(rest or list(HALVES))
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
