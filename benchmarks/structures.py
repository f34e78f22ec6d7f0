"""Measure `solve_crystal` on public and generated structures, and print a Markdown table.

python benchmarks/structures.py TABLE [NAME...]

whole      each structure of config/experiments.yaml from three seeds, with 60 s on all cores
survey     the grades of each half of the survey, which config/survey.csv lists
groups     the same, given only the Laue class and the lattice
generated  the grades of 200 generated crystals of 5 to 40 atoms, a fifth each with S, Br and I
command    the time of the whole `crystal` command on the survey, on all cores
traps      the survey cut to 1.2 Å or more, or shuffled in shells: nothing wrong may be "recovered"
cut        the small molecules cut to 1.1 and 1.2 Å
peer       the time to solve the small molecules, beside smtbx's charge flipping
cycle      the time of a cycle of least squares, beside smtbx's
cores      the time of a protein's restarts on one core and on two

The default table is `whole`. NAMEs select structures, or for `survey` and `groups` the halves
"development" and "held-out". `peer` and `cycle` run smtbx in the Python that the variable CCTBX
names. docs/crystals.md defines the grades, and gives the results.
"""

from timing import PUBLIC_DATA, SEED, in_parallel  # isort: skip

import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from pathlib import Path
from unittest import mock

import gemmi
import numpy as np
import yaml

import sparsephase as sp
from sparsephase.crystals import find_structure, molecules, refinement
from sparsephase.crystals.atoms import Atoms
from sparsephase.crystals.completion import Completion
from sparsephase.crystals.find_structure import solve
from sparsephase.numerics.multistart import Effort
from sparsephase.study.planning.experiments import survey_entries
from sparsephase.study.public_data.refined_models import SOLVED_SHARE, refined
from sparsephase.study.public_data.structures import load, reading_flags, solve_and_compare

ROOT = Path(__file__).parents[1]
CONFIG = yaml.safe_load((ROOT / "config/experiments.yaml").read_text())
# Each of these maps a structure's name to its entry, which says which files to read and how.
CONFIG_ENTRIES = {name: entry for name, entry in CONFIG["structures"].items() if "file" in entry}
SURVEY_ENTRIES = survey_entries(ROOT / "config/survey.csv", PUBLIC_DATA)
ALL_ENTRIES = CONFIG_ENTRIES | SURVEY_ENTRIES
# A name that starts with a digit is a code of the Protein Data Bank.
SMALL_MOLECULES = [name for name in CONFIG_ENTRIES if not name[0].isdigit()]
SEEDS = range(SEED, SEED + 3)

# Generated crystals take these groups and these heavy atoms in turn.
GROUPS = ["P1", "P-1", "P21", "P21/c", "C2/c", "P212121", "Pbca", "Pna21", "C2", "P41", "R-3", "Pc"]
HEAVY_ATOMS = (None, None, "S", "Br", "I")
# Not every random molecule packs into its cell, so this many are tried.
PACKING_ATTEMPTS = 9
# Intensities are shuffled within this many shells, so that they still fall with the resolution.
SHUFFLED_SHELLS = 15
# The table `cycle` takes the median of this many cycles.
TIMED_CYCLES = 5


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*columns: str) -> None:
    print_row(*columns)
    print_row(*["---"] * len(columns))


def keep_readable(names: Iterable[str]) -> list[str]:
    """Return the names whose files can be read. The others are reported on stderr."""
    kept = []
    for name in names:
        try:
            load(PUBLIC_DATA, ALL_ENTRIES[name], 0)
        except ValueError as reason:
            print(f"left out {name}: {reason}", file=sys.stderr)
        else:
            kept.append(name)
    return kept


def is_wrong(row: dict) -> bool:
    """Return whether a run is "recovered", although its atoms or its group are wrong."""
    return row["status"] == "recovered" and not (row["solved"] and row["group_right"])


def whole_table(names: list[str]) -> None:
    """Print a row for each structure, over three seeds. Its elements are the first seed's."""
    print_header(
        "structure",
        "sites",
        "solved",
        '"recovered"',
        "sites found",
        "median time",
        "R1",
        "elements right",
    )
    for name in names or CONFIG_ENTRIES:
        reflections, model = load(PUBLIC_DATA, CONFIG_ENTRIES[name], 0)
        rows = [solve_and_compare(reflections, model, seed=seed)[1] for seed in SEEDS]
        share, seconds, r1 = (
            np.median([row[key] for row in rows]) for key in ("share_found", "seconds", "r1")
        )
        print_row(
            name,
            rows[0]["sites"],
            sum(row["solved"] for row in rows),
            sum(row["status"] == "recovered" for row in rows),
            f"{share:.2f}",
            f"{seconds:.2g} s",
            f"{r1:.2f}",
            f"{rows[0]['elements_right']:.2f}",
        )


def generate_structure(number: int) -> tuple[sp.Reflections, gemmi.SmallStructure]:
    """Return the reflections and the true structure of the generated crystal with this number."""
    rng = np.random.default_rng([SEED, number])
    group, heavy = GROUPS[number % len(GROUPS)], HEAVY_ATOMS[number % len(HEAVY_ATOMS)]
    for _ in range(PACKING_ATTEMPTS):
        with suppress(ValueError):
            truth = molecules.molecule(rng, int(rng.integers(5, 41)), group, heavy)
            break
    return molecules.reflections_of(rng, truth), truth


def solve_and_grade(name: str, is_told_the_group: bool, time_limit: float) -> dict:
    """Solve one crystal on one core, and return its grades. A number names a generated crystal.

    A result that needs an edit, or states the wrong hand, is also printed on stderr.
    """
    if name.isdecimal() and name not in ALL_ENTRIES:
        reflections, truth = generate_structure(int(name))
        model = refined(truth)
    else:
        reflections, model = load(PUBLIC_DATA, ALL_ENTRIES[name], 0)
    if not is_told_the_group:
        laue = gemmi.SpaceGroup(reflections.space_group).operations().derive_symmorphic()
        laue.add_inversion()
        reflections.space_group = gemmi.find_spacegroup_by_ops(laue).xhm()
    found, row = solve_and_compare(reflections, model, seed=SEED, workers=1, time_limit=time_limit)
    row |= {"is_x_ray": reflections.radiation == "x-ray", "is_stated": found.hand == "determined"}
    if not row["needs_no_edit"] or states_wrong_hand(row):
        rounded = {key: round(x, 2) if isinstance(x, float) else x for key, x in row.items()}
        print(name, found.flack, rounded, file=sys.stderr)
    return row


def states_wrong_hand(row: dict) -> bool:
    return row["is_stated"] and not row["hand_right"]


def print_grades(parts: dict[str, list[str]], is_told_the_group: bool, time_limit: float) -> None:
    """Print a row of grades for each labelled list of names. The runs share out the cores."""
    print_header(
        "",
        "structures",
        "solved",
        "in the right group",
        "complete",
        "need no edit",
        "elements right",
        "median R1",
        '"recovered"',
        "wrongly",
        "hands stated",
        "wrongly",
        "median time",
    )
    for label, names in parts.items():
        tasks = [(name, is_told_the_group, time_limit) for name in names]
        rows = in_parallel(solve_and_grade, tasks)
        elements_right = np.nanmean([row["elements_right"] for row in rows if row["is_x_ray"]])
        r1, seconds = (np.nanmedian([row[key] for row in rows]) for key in ("r1", "seconds"))
        print_row(
            label,
            len(rows),
            sum(row["solved"] for row in rows),
            sum(row["solved"] and row["group_right"] for row in rows),
            sum(row["complete"] for row in rows),
            sum(row["needs_no_edit"] for row in rows),
            f"{elements_right:.3f}",
            f"{r1:.3f}",
            sum(row["status"] == "recovered" for row in rows),
            sum(is_wrong(row) for row in rows),
            sum(row["is_stated"] for row in rows),
            sum(states_wrong_hand(row) for row in rows),
            f"{seconds:.2g} s",
        )


def survey_halves(halves: list[str]) -> dict[str, list[str]]:
    """Return the readable structures of each of these halves of the survey, or of both."""
    return {
        half: keep_readable(name for name, entry in SURVEY_ENTRIES.items() if entry["half"] == half)
        for half in halves or ("development", "held-out")
    }


def survey_table(halves: list[str]) -> None:
    print_grades(survey_halves(halves), is_told_the_group=True, time_limit=60)


def groups_table(halves: list[str]) -> None:
    print_grades(survey_halves(halves), is_told_the_group=False, time_limit=8)


def generated_table(_: list[str]) -> None:
    print_grades({"generated": list(map(str, range(200)))}, is_told_the_group=True, time_limit=20)


def command_table(names: list[str]) -> None:
    """Print the times of the `crystal` command, with its start-up, reading and writing."""
    seconds = {}
    for name in keep_readable(names or SURVEY_ENTRIES):
        entry = SURVEY_ENTRIES[name]
        path = PUBLIC_DATA / entry["file"]
        start = time.perf_counter()
        with tempfile.TemporaryDirectory() as folder:
            words = ["sparsephase", "crystal", path, "--time-limit", "10", "-o", f"{folder}/x.res"]
            for flag, value in reading_flags(PUBLIC_DATA, entry).items():
                words += [f"--{flag.replace('_', '-')}", *map(str, np.atleast_1d(value))]
            subprocess.run(words, stdout=subprocess.DEVNULL, check=False)
        seconds[name] = time.perf_counter() - start
        print(name, f"{seconds[name]:.2f} s", file=sys.stderr)
    print_header("structures", "median time", "longest, of at most 10 s")
    # A polytungstate has ten or more tungsten atoms in its formula.
    tungstates = [name for name in seconds if re.search(r"W\d\d", SURVEY_ENTRIES[name]["formula"])]
    for label, chosen in (("all", seconds), ("polytungstates", tungstates)):
        times = [seconds[name] for name in chosen] or [np.nan]
        print_row(f"{len(chosen)}, {label}", f"{np.median(times):.2f} s", f"{max(times):.1f} s")


def shuffle_within_shells(reflections: sp.Reflections, seed: int) -> sp.Reflections:
    """Return merged reflections whose intensities are permuted within shells of resolution.

    Merging comes first, so that equivalents move together and the Laue symmetry stays.
    """
    cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(reflections.space_group)
    sigma = np.ones(len(reflections.hkl)) if reflections.sigma is None else reflections.sigma
    merged = gemmi.Intensities()
    merged.set_data(cell, group, reflections.hkl, reflections.intensity, sigma)
    merged.merge_in_place(gemmi.DataType.Mean)
    order = np.argsort(cell.calculate_d_array(merged.miller_array))
    rng = np.random.default_rng(seed)
    shells = np.array_split(order, SHUFFLED_SHELLS)
    permuted = np.concatenate([rng.permutation(shell) for shell in shells])
    shuffled = copy(reflections)
    shuffled.hkl = merged.miller_array[order]
    shuffled.intensity = merged.value_array[permuted]
    shuffled.sigma = merged.sigma_array[permuted]
    return shuffled


def solve_degraded(
    name: str, resolution: float | None, is_shuffled: bool, seed: int, time_limit: float
) -> dict:
    """Return the grades of a structure that is cut to `resolution` ångström, or shuffled."""
    reflections, model = load(PUBLIC_DATA, ALL_ENTRIES[name], 0, resolution=resolution)
    if is_shuffled:
        reflections = shuffle_within_shells(reflections, seed)
    row = solve_and_compare(reflections, model, seed=seed, time_limit=time_limit, workers=1)[1]
    if is_wrong(row):
        print("wrong:", name, resolution, is_shuffled, seed, row, file=sys.stderr)
    return row


def print_degraded(
    cases: list[tuple[str, float | None, bool]], names: list[str], time_limit: float
) -> None:
    """Print a row of verdicts for each case: a label, a resolution, and whether to shuffle."""
    print_header("data", "runs", "solved", '"recovered"', '"recovered", but wrong')
    for label, resolution, is_shuffled in cases:
        tasks = [(name, resolution, is_shuffled, SEED, time_limit) for name in names]
        rows = in_parallel(solve_degraded, tasks)
        print_row(
            label,
            len(rows),
            sum(row["solved"] for row in rows),
            sum(row["status"] == "recovered" for row in rows),
            sum(is_wrong(row) for row in rows),
        )


def traps_table(names: list[str]) -> None:
    cases = [(f"cut to {d} Å", d, False) for d in (1.2, 1.28, 1.4)]
    cases += [("shuffled", None, True), ("shuffled, at 1.2 Å", 1.2, True)]
    print_degraded(cases, keep_readable(names or SURVEY_ENTRIES), time_limit=1.5)


def cut_table(names: list[str]) -> None:
    cases = [(f"cut to {d} Å", d, False) for d in (1.1, 1.2)]
    print_degraded(cases, names or SMALL_MOLECULES, time_limit=30)


def run_smtbx(script: str, reflections: sp.Reflections, *arguments: object) -> list:
    """Run a script of this folder on the reflections, and return the JSON list that it prints."""
    with tempfile.NamedTemporaryFile(suffix=".npz") as file:
        arrays = {key: getattr(reflections, key) for key in ("hkl", "intensity", "sigma", "cell")}
        np.savez(file.name, group=reflections.space_group, **arrays)
        command = [os.environ.get("CCTBX", sys.executable), ROOT / "benchmarks" / script, file.name]
        command += map(str, arguments)
        return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def record_peak_lists(reflections: sp.Reflections, seed: int) -> list[dict]:
    """Return each list of peaks that a run picks, with its group and the seconds since the start.

    Those seconds include the refinement of the earlier lists.
    """
    records = []
    pick_atoms = Completion.pick_atoms
    start = time.perf_counter()

    def pick_and_record(completion: Completion, factors: np.ndarray) -> Atoms:
        atoms = pick_atoms(completion, factors)
        group = completion.refinement.group.xhm()
        records.append(
            {"seconds": time.perf_counter() - start, "positions": atoms.positions, "group": group}
        )
        return atoms

    with mock.patch.object(Completion, "pick_atoms", pick_and_record):
        sp.solve_crystal(reflections, seed=seed, workers=1, time_limit=5)
    return records


def times_to_solving_peaks(name: str) -> tuple[float, float]:
    """Return our median seconds to a peak list that solves the structure, and smtbx's.

    Runs that never solve it are left out. If there are no others, the time is NaN.
    """
    reflections, model = load(PUBLIC_DATA, CONFIG_ENTRIES[name], 0)

    def solving_times(records: list[dict]) -> list[float]:
        times = []
        for record in records:
            positions = np.reshape(record["positions"], (-1, 3))
            group = record.get("group", reflections.space_group)
            if np.mean(model.matched(positions, group) >= 0) >= SOLVED_SHARE:
                times.append(record["seconds"])
        return times

    ours = []
    for seed in SEEDS:
        ours += solving_times(record_peak_lists(reflections, seed))[:1]
    time_limit = 10
    theirs = solving_times(run_smtbx("charge_flipping.py", reflections, time_limit, *SEEDS))
    return np.median(ours or np.nan), np.median(theirs or np.nan)


def peer_table(names: list[str]) -> None:
    print_header("structure", "ours", "smtbx", "ratio")
    names = names or SMALL_MOLECULES
    times = in_parallel(times_to_solving_peaks, [(name,) for name in names])
    for name, (ours, theirs) in zip(names, times, strict=True):
        print(f"| {name} | {ours:.2g} s | {theirs:.2g} s | {theirs / ours:.1f} |")
    print(f"| median | | | {np.nanmedian([theirs / ours for ours, theirs in times]):.1f} |")


def cycle_table(names: list[str]) -> None:
    """Print the times of one cycle with the whole normal matrix.

    Both programs refine the same atoms, all anisotropic, against the same reflections.
    """
    print_header("structure", "atoms", "ours", "smtbx", "ratio")
    for name in names or ("alanine", "sucrose", "ntd51a", "srv085", "ccdc1979688", "ni_i43d"):
        reflections = load(PUBLIC_DATA, CONFIG_ENTRIES[name], 0)[0]
        # A `Structure` does not keep its final `Fit`, so that is caught as it passes this step.
        with mock.patch.object(
            find_structure, "choose_hand", wraps=find_structure.choose_hand
        ) as choose_hand:
            found = sp.solve_crystal(reflections, seed=SEED, workers=1)
        fit = choose_hand.call_args.args[0]
        every_atom = np.ones(len(found.elements), bool)
        seconds = []
        for _ in range(TIMED_CYCLES):
            with mock.patch.object(refinement, "_MAX_FULL_MATRIX_UNKNOWNS", np.inf):
                start = time.perf_counter()
                fit.refinement.refine(fit, 1, is_anisotropic=every_atom, is_share_free=~every_atom)
                seconds.append(time.perf_counter() - start)
        ours = np.median(seconds)
        with tempfile.TemporaryDirectory() as folder:
            path = f"{folder}/model.res"
            found.write(path)
            theirs = np.median(run_smtbx("least_squares.py", reflections, path))
        print_row(
            name,
            len(every_atom),
            f"{1e3 * ours:.1f} ms",
            f"{1e3 * theirs:.0f} ms",
            f"{theirs / ours:.1f}",
        )


def cores_table(names: list[str]) -> None:
    """Print the times on a protein that stays unsolved, so that both runs do the same work."""
    name = names[0] if names else "2igd"
    reflections = load(PUBLIC_DATA, CONFIG_ENTRIES[name], 0)[0]
    seconds = []
    for workers in (1, 2):
        start = time.perf_counter()
        solve(reflections, None, Effort(SEED, workers=workers, iterations=1200))
        seconds.append(time.perf_counter() - start)
    print_header("one core", "two cores", "ratio")
    print(f"| {seconds[0]:.1f} s | {seconds[1]:.1f} s | {seconds[0] / seconds[1]:.2f} |")


TABLES = {
    "whole": whole_table,
    "survey": survey_table,
    "groups": groups_table,
    "generated": generated_table,
    "command": command_table,
    "traps": traps_table,
    "cut": cut_table,
    "peer": peer_table,
    "cycle": cycle_table,
    "cores": cores_table,
}

if __name__ == "__main__":
    table, *names = sys.argv[1:] or ["whole"]
    TABLES[table](names)
