"""`solve_crystal` on the public structures. Prints Markdown tables.

python benchmarks/structures.py TABLE [NAME...]

whole     each structure from three seeds, with 60 s on all cores
peer      the small ones on one core beside smtbx, under the Python in the variable CCTBX
cut       the small ones cut to 1.1 and 1.2 Å
traps     data cut to 1.2 Å or more, or shuffled within shells: nothing unsolved may be "recovered"
groups    the small ones, given only their Laue class and lattice
cores     a protein's restarts on one core and on two
"""

from timing import PUBLIC_DATA, SEED, in_parallel  # isort: skip

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gemmi
import numpy as np
import yaml

import sparsephase as sp
from sparsephase.crystals.find_structure import solve
from sparsephase.numerics.multistart import Effort
from sparsephase.study.structures import SOLVED
from sparsephase.study.structures import load, scored

CONFIG = yaml.safe_load((Path(__file__).parents[1] / "config/experiments.yaml").read_text())
ENTRIES = {name: entry for name, entry in CONFIG["structures"].items() if "file" in entry}
# The others have codes of the Protein Data Bank.
SMALL = [name for name in ENTRIES if not name[0].isdigit()]
SEEDS = range(SEED, SEED + 3)


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*columns: str) -> None:
    line(*columns)
    line(*["---"] * len(columns))


def whole(names: list[str]) -> None:
    table(
        "structure",
        "sites",
        "solved",
        '"recovered"',
        "sites found",
        "median time",
        "R1",
        "heavy atoms named",
    )
    for name in names or ENTRIES:
        data = load(PUBLIC_DATA, ENTRIES[name], 0)
        rows = [scored(*data, seed=seed)[1] for seed in SEEDS]
        solved, recovered = (
            sum(row["solved"] for row in rows),
            sum(row["status"] == "recovered" for row in rows),
        )
        share, seconds, r1 = (
            np.median([row[key] for row in rows]) for key in ("share_found", "seconds", "r1")
        )
        named = "{heavy_atoms_named} of {heavy_atoms}".format(**rows[0])
        figures = f"{share:.2f}", f"{seconds:.2g} s", f"{r1:.2f}"
        line(name, rows[0]["sites"], solved, recovered, *figures, named)


def beside_smtbx(name: str) -> tuple[float, float]:
    """The median times of the runs that solved it."""
    reflections, model = load(PUBLIC_DATA, ENTRIES[name], 0)
    ours = [
        row["seconds"]
        for seed in SEEDS
        if (row := scored(reflections, model, seed=seed, workers=1)[1])["solved"]
    ]
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        arrays = {key: getattr(reflections, key) for key in ("hkl", "intensity", "sigma", "cell")}
        np.savez(file.name, group=reflections.space_group, **arrays)
        script = Path(__file__).with_name("charge_flipping.py")
        command = [
            os.environ.get("CCTBX", sys.executable),
            script,
            file.name,
            "10",
            *map(str, SEEDS),
        ]
        runs = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    shares = [
        np.mean(model.matched(np.reshape(run["positions"], (-1, 3)), reflections.space_group) >= 0)
        for run in runs
    ]
    theirs = [run["seconds"] for run, share in zip(runs, shares, strict=True) if share >= SOLVED]
    return np.median(ours or np.nan), np.median(theirs or np.nan)


def peer(names: list[str]) -> None:
    table("structure", "ours", "smtbx", "ratio")
    names = names or SMALL
    times = in_parallel(beside_smtbx, [(name,) for name in names])
    for name, (ours, theirs) in zip(names, times, strict=True):
        print(f"| {name} | {ours:.2g} s | {theirs:.2g} s | {theirs / ours:.1f} |")
    print(f"| median | | | {np.nanmedian([theirs / ours for ours, theirs in times]):.1f} |")


def spoilt(
    name: str, resolution: float | None, is_shuffled: bool, seed: int, time_limit: float
) -> dict:
    reflections, model = load(PUBLIC_DATA, ENTRIES[name], 0, resolution=resolution)
    if is_shuffled:  # equivalents move together, so that the Laue symmetry stays
        cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(reflections.space_group)
        merged = gemmi.Intensities()
        merged.set_data(
            cell, group, reflections.hkl, reflections.intensity, np.ones(len(reflections.hkl))
        )
        merged.merge_in_place(gemmi.DataType.Mean)
        order, rng = (
            np.argsort(cell.calculate_d_array(merged.miller_array)),
            np.random.default_rng(seed),
        )
        shuffled = np.concatenate([rng.permutation(shell) for shell in np.array_split(order, 15)])
        reflections = sp.Reflections(
            merged.miller_array[order], merged.value_array[shuffled], reflections.cell, group
        )
    row = scored(reflections, model, seed=seed, time_limit=time_limit, workers=1)[1]
    if row["status"] == "recovered" and not row["solved"]:
        print("wrong:", name, resolution, is_shuffled, seed, row, file=sys.stderr)
    return row


def count(label: str, tasks: list[tuple]) -> None:
    rows = in_parallel(spoilt, tasks)
    recovered = [row["solved"] for row in rows if row["status"] == "recovered"]
    solved = sum(row["solved"] for row in rows)
    line(label, len(rows), solved, len(recovered), recovered.count(False))


def cut(names: list[str]) -> None:
    table("data", "runs", "solved", '"recovered"', '"recovered", but not solved')
    for resolution in (1.1, 1.2):
        count(
            f"cut to {resolution} Å",
            [(name, resolution, False, SEED, 30) for name in names or SMALL],
        )


def traps(names: list[str]) -> None:
    table("data", "runs", "solved", '"recovered"', '"recovered", but not solved')
    cases = [(f"cut to {d} Å", d, False) for d in (1.2, 1.4, 2)]
    cases += [
        ("shuffled", None, True),
        ("shuffled, at 1.1 Å", 1.1, True),
        ("shuffled, at 1.2 Å", 1.2, True),
    ]
    for label, *case in cases:
        count(label, [(name, *case, seed, 2) for name in names or SMALL for seed in SEEDS])


def groups(names: list[str]) -> None:
    table("structure", "given", "found", "refined in")
    for name in names or SMALL:
        true = load(PUBLIC_DATA, ENTRIES[name], 0)[0]
        operations = gemmi.SpaceGroup(true.space_group).operations().derive_symmorphic()
        operations.add_inversion()
        laue = gemmi.find_spacegroup_by_ops(operations).xhm()
        found = sp.solve_crystal(
            sp.Reflections(true.hkl, true.intensity, true.cell, laue, sigma=true.sigma),
            seed=SEED,
            time_limit=15,
        )
        line(name, laue, found.space_group, true.space_group)


def cores(names: list[str]) -> None:
    """On a protein that stays unsolved, so that both do the same work."""
    reflections, taken = load(PUBLIC_DATA, ENTRIES[(names or ["2igd"])[0]], 0)[0], []
    for workers in (1, 2):
        start = time.perf_counter()
        solve(reflections, None, Effort(SEED, workers=workers, iterations=1200))
        taken.append(time.perf_counter() - start)
    table("one core", "two cores", "ratio")
    print(f"| {taken[0]:.1f} s | {taken[1]:.1f} s | {taken[0] / taken[1]:.2f} |")


if __name__ == "__main__":
    tables = {each.__name__: each for each in (whole, peer, cut, traps, groups, cores)}
    tables[(sys.argv[1:] or ["whole"])[0]](sys.argv[2:])
