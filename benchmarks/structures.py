"""`solve_crystal` on the public structures. Prints Markdown tables.

python benchmarks/structures.py TABLE [NAME...]

whole      each structure from three seeds, with 60 s on all cores
survey     each half of the survey, graded
command    the whole command on the survey, on all cores
groups     the survey, given only the Laue class and the lattice
generated  200 generated crystals of 5 to 40 atoms, a fifth each with S, Br and I
traps      data cut to 1.2 Å or more, or shuffled within shells: nothing wrong may be "recovered"
cut        the small ones cut to 1.1 and 1.2 Å
peer       the search of the small ones beside smtbx's, under the Python in the variable CCTBX
cycle      a cycle of least squares beside smtbx's, likewise
cores      a protein's restarts on one core and on two
"""

from timing import PUBLIC_DATA, SEED, in_parallel  # isort: skip

import json
import os
import subprocess
import sys
import tempfile
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from unittest import mock
from pathlib import Path

import gemmi
import numpy as np
import yaml

import sparsephase as sp
from sparsephase.crystals import find_structure, molecules, refinement
from sparsephase.crystals.completion import Completion
from sparsephase.crystals.find_structure import solve
from sparsephase.study.planning.experiments import survey_entries
from sparsephase.numerics.multistart import Effort
from sparsephase.study.public_data.refined_models import SOLVED, refined
from sparsephase.study.public_data.structures import load, reading_flags, scored

ROOT = Path(__file__).parents[1]
CONFIG = yaml.safe_load((ROOT / "config/experiments.yaml").read_text())
ENTRIES = {name: entry for name, entry in CONFIG["structures"].items() if "file" in entry}
# The others have codes of the Protein Data Bank.
SMALL = [name for name in ENTRIES if not name[0].isdigit()]
SURVEY = survey_entries(ROOT / "config/survey.csv", PUBLIC_DATA)
EVERY = ENTRIES | SURVEY
GROUPS = ["P1", "P-1", "P21", "P21/c", "C2/c", "P212121", "Pbca", "Pna21", "C2", "P41", "R-3", "Pc"]
SEEDS = range(SEED, SEED + 3)


def line(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*columns: str) -> None:
    line(*columns)
    line(*["---"] * len(columns))


def readable(names: Iterable[str]) -> list[str]:
    """Those whose files can be read. The others are named on stderr, and are in no count."""
    kept = []
    for name in names:
        try:
            load(PUBLIC_DATA, EVERY[name], 0)
        except ValueError as reason:
            print(f"left out {name}: {reason}", file=sys.stderr)
        else:
            kept.append(name)
    return kept


def whole(names: list[str]) -> None:
    table(
        "structure",
        "sites",
        "solved",
        '"recovered"',
        "sites found",
        "median time",
        "R1",
        "elements right",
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
        named = f"{rows[0]['elements_right']:.2f}"
        figures = f"{share:.2f}", f"{seconds:.2g} s", f"{r1:.2f}"
        line(name, rows[0]["sites"], solved, recovered, *figures, named)


def in_smtbx(script: str, reflections: sp.Reflections, *arguments: object) -> list:
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        arrays = {key: getattr(reflections, key) for key in ("hkl", "intensity", "sigma", "cell")}
        np.savez(file.name, group=reflections.space_group, **arrays)
        command = [os.environ.get("CCTBX", sys.executable), ROOT / "benchmarks" / script, file.name]
        command += map(str, arguments)
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def to_first_atoms(reflections: sp.Reflections, seed: int) -> list[dict]:
    """Each list of peaks that a run picks, and when. Refining the earlier ones counts."""
    picked, peaks, start = [], Completion.peaks, time.perf_counter()

    def timed(steps: Completion, factors: np.ndarray):
        atoms, group = peaks(steps, factors), steps.of.group.xhm()
        picked.append(
            {"seconds": time.perf_counter() - start, "positions": atoms.positions, "group": group}
        )
        return atoms

    with mock.patch.object(Completion, "peaks", timed):
        sp.solve_crystal(reflections, seed=seed, workers=1, time_limit=5)
    return picked


def beside_smtbx(name: str) -> tuple[float, float]:
    """The median times of the runs that solved it."""
    reflections, model = load(PUBLIC_DATA, ENTRIES[name], 0)

    def solving(runs: list[dict]) -> list[float]:
        lists = [
            (np.reshape(run["positions"], (-1, 3)), run.get("group", reflections.space_group))
            for run in runs
        ]
        shares = [np.mean(model.matched(*each) >= 0) for each in lists]
        return [run["seconds"] for run, share in zip(runs, shares, strict=True) if share >= SOLVED]

    ours = [first for seed in SEEDS for first in solving(to_first_atoms(reflections, seed))[:1]]
    theirs = solving(in_smtbx("charge_flipping.py", reflections, 10, *SEEDS))
    return np.median(ours or np.nan), np.median(theirs or np.nan)


def cycle(names: list[str]) -> None:
    """The same atoms, all anisotropic, against the same reflections; with the whole matrix."""
    table("structure", "atoms", "ours", "smtbx", "ratio")
    for name in names or ("alanine", "sucrose", "ntd51a", "srv085", "ccdc1979688", "ni_i43d"):
        reflections, taken = load(PUBLIC_DATA, ENTRIES[name], 0)[0], []
        with mock.patch.object(find_structure, "with_hand", wraps=find_structure.with_hand) as last:
            found = sp.solve_crystal(reflections, seed=SEED, workers=1)
        fit, every = last.call_args.args[0], np.ones(len(found.elements), bool)
        for _ in range(5):
            with mock.patch.object(refinement, "_WHOLE", np.inf):
                start = time.perf_counter()
                fit.refinement.refined(fit, 1, every, ~every)
                taken.append(time.perf_counter() - start)
        with tempfile.TemporaryDirectory() as folder:
            found.write(path := f"{folder}/model.res")
            theirs, ours = (
                np.median(in_smtbx("least_squares.py", reflections, path)),
                np.median(taken),
            )
        line(
            name,
            len(every),
            f"{1e3 * ours:.1f} ms",
            f"{1e3 * theirs:.0f} ms",
            f"{theirs / ours:.1f}",
        )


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
    reflections, model = load(PUBLIC_DATA, EVERY[name], 0, resolution=resolution)
    if is_shuffled:  # equivalents move together, so that the Laue symmetry stays
        cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(reflections.space_group)
        merged = gemmi.Intensities()
        sigma = np.ones(len(reflections.hkl)) if reflections.sigma is None else reflections.sigma
        merged.set_data(cell, group, reflections.hkl, reflections.intensity, sigma)
        merged.merge_in_place(gemmi.DataType.Mean)
        order, rng = (
            np.argsort(cell.calculate_d_array(merged.miller_array)),
            np.random.default_rng(seed),
        )
        shuffled = np.concatenate([rng.permutation(shell) for shell in np.array_split(order, 15)])
        reflections = copy(reflections)
        reflections.hkl = merged.miller_array[order]
        reflections.intensity, reflections.sigma = (
            merged.value_array[shuffled],
            merged.sigma_array[shuffled],
        )
    row = scored(reflections, model, seed=seed, time_limit=time_limit, workers=1)[1]
    if is_wrong(row):
        print("wrong:", name, resolution, is_shuffled, seed, row, file=sys.stderr)
    return row


def count(label: str, tasks: list[tuple]) -> None:
    rows = in_parallel(spoilt, tasks)
    recovered = [not is_wrong(row) for row in rows if row["status"] == "recovered"]
    solved = sum(row["solved"] for row in rows)
    line(label, len(rows), solved, len(recovered), recovered.count(False))


def cut(names: list[str]) -> None:
    table("data", "runs", "solved", '"recovered"', '"recovered", but wrong')
    for resolution in (1.1, 1.2):
        count(
            f"cut to {resolution} Å",
            [(name, resolution, False, SEED, 30) for name in names or SMALL],
        )


def traps(names: list[str]) -> None:
    table("data", "runs", "solved", '"recovered"', '"recovered", but wrong')
    cases = [(f"cut to {d} Å", d, False) for d in (1.2, 1.28, 1.4)]
    cases += [
        ("shuffled", None, True),
        ("shuffled, at 1.2 Å", 1.2, True),
    ]
    names = readable(names or SURVEY)
    for label, *case in cases:
        count(label, [(name, *case, SEED, 1.5) for name in names])


def is_wrong(row: dict) -> bool:
    return row["status"] == "recovered" and not (row["solved"] and row["group_right"])


def graded(name: str, is_told_the_group: bool, time_limit: float) -> dict:
    """A number stands for a generated crystal."""
    if name.isdecimal() and name not in EVERY:
        rng, number = np.random.default_rng([SEED, int(name)]), int(name)
        for _ in range(9):  # not every molecule packs
            with suppress(ValueError):
                heavy = (None, None, "S", "Br", "I")[number % 5]
                truth = molecules.molecule(
                    rng, int(rng.integers(5, 41)), GROUPS[number % len(GROUPS)], heavy
                )
                break
        reflections, model = molecules.reflections_of(rng, truth), refined(truth)
    else:
        reflections, model = load(PUBLIC_DATA, EVERY[name], 0)
    if not is_told_the_group:
        operations = gemmi.SpaceGroup(reflections.space_group).operations().derive_symmorphic()
        operations.add_inversion()
        reflections.space_group = gemmi.find_spacegroup_by_ops(operations).xhm()
    found, row = scored(reflections, model, seed=SEED, workers=1, time_limit=time_limit)
    row |= {"is_x_ray": reflections.radiation == "x-ray", "is_stated": found.hand == "determined"}
    if not row["needs_no_edit"] or (row["is_stated"] and not row["hand_right"]):
        print(
            name,
            found.flack,
            {k: round(v, 2) if isinstance(v, float) else v for k, v in row.items()},
            file=sys.stderr,
        )
    return row


def grades(parts: dict[str, list[str]], *settings: object) -> None:
    """Each run has one core, so that two run at once."""
    columns = "structures", "solved", "in the right group", "complete", "need no edit"
    columns += "elements right", "median R1", '"recovered"', "wrongly", "hands stated", "wrongly"
    table("", *columns, "median time")
    for label, names in parts.items():
        rows = in_parallel(graded, [(name, *settings) for name in names])
        for r in rows:
            r |= {"in_group": r["solved"] and r["group_right"], "is_wrong": is_wrong(r)}
            r |= {"recovered": r["status"] == "recovered"}
            r |= {"is_mirrored": r["is_stated"] and not r["hand_right"]}
        keys = "solved in_group complete needs_no_edit recovered is_wrong is_stated is_mirrored"
        counts = [sum(r[key] for r in rows) for key in keys.split()]
        elements = [r["elements_right"] for r in rows if r["is_x_ray"]]
        r1, seconds = (np.nanmedian([r[key] for r in rows]) for key in ("r1", "seconds"))
        line(
            label,
            len(rows),
            *counts[:4],
            f"{np.nanmean(elements):.3f}",
            f"{r1:.3f}",
            *counts[4:],
            f"{seconds:.2g} s",
        )


def halves(chosen: list[str]) -> dict[str, list[str]]:
    return {
        half: readable(n for n in SURVEY if SURVEY[n]["half"] == half)
        for half in chosen or ("development", "held-out")
    }


def survey(chosen: list[str]) -> None:
    grades(halves(chosen), True, 60)


def groups(chosen: list[str]) -> None:
    grades(halves(chosen), False, 8)


def generated(_: list[str]) -> None:
    grades({"generated": list(map(str, range(200)))}, True, 20)


def command(names: list[str]) -> None:
    taken = {}
    for name in readable(names or SURVEY):
        path, start = PUBLIC_DATA / SURVEY[name]["file"], time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            words = ["sparsephase", "crystal", path, "--time-limit", "10", "-o", f"{folder}/x.res"]
            for flag, value in reading_flags(PUBLIC_DATA, SURVEY[name]).items():
                words += [f"--{flag.replace('_', '-')}", *map(str, np.atleast_1d(value))]
            subprocess.run(words, stdout=subprocess.DEVNULL, check=False)
        taken[name] = time.perf_counter() - start
        print(name, f"{taken[name]:.2f} s", file=sys.stderr)
    table("structures", "median time", "longest, of at most 10 s")
    tungstates = [name for name in taken if re.search(r"W\d\d", SURVEY[name]["formula"])]
    for label, own in (("all", taken), ("polytungstates", tungstates)):
        times = [taken[name] for name in own] or [np.nan]
        line(f"{len(own)}, {label}", f"{np.median(times):.2f} s", f"{max(times):.1f} s")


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
    tables = {
        each.__name__: each
        for each in (whole, survey, command, groups, generated, traps, cut, peer, cycle, cores)
    }
    tables[(sys.argv[1:] or ["whole"])[0]](sys.argv[2:])
