"""Load, solve and grade one crystal of the config key `structures`, public or generated.

The rule `solve_structure` calls `solve_entry` for each crystal, and `figures/structure_times.py`
gathers the rows. `make verify` replays a crystal through `solve_and_grade`.

An *entry* describes one crystal. A public one has a `file` of reflections, and may have a separate
`model` and reading `flags`. A generated one has a number of `atoms`, and may have a `space_group`.
"""

import json
import re
import shlex
import time
from pathlib import Path
from typing import Any

import numpy as np

from ...crystals import molecules
from ...crystals.find_structure import solve_crystal
from ...crystals.structure import Structure
from ...formats.files import write_text
from ...formats.flags import Reading
from ...formats.reading import errors_named_after, read_for_crystal
from ...signals.reflections import Reflections
from ..running.storage import FORMAT_VERSION, Row
from .refined_models import RefinedModel, read_model, refined

# The time that `solve_crystal` gets for one crystal, on one core. Figure 28's caption states it.
TIME_LIMIT_SECONDS = 30
# The flags of the command line that an entry may have.
_ALLOWED_FLAGS = ("ins", "cell", "space-group", "formula", "radiation", "labels", "variable")


def load(
    folder: str | Path, entry: dict[str, Any], seed: int, **flags: Any
) -> tuple[Reflections, RefinedModel]:
    """Return an entry's reflections, and the model that a solution is graded against.

    A public crystal is read from the `folder` of public data, and `flags` are arguments of
    `Reading` that override the entry's own. A generated one is drawn from the `seed`. Raises
    `ValueError` if a file cannot be read.
    """
    if "file" in entry:
        file, model = _file_and_model(folder, entry)
        reading = Reading("reflections", **reading_flags(folder, entry) | flags)
        reflections = read_for_crystal(file, reading)[0]
        # Where one CIF holds both, the model comes from the same block as the reflections.
        block = reading.variable if model == file else None
        with errors_named_after(model):
            return reflections, read_model(model, block)
    rng = np.random.default_rng([seed, entry["atoms"]])
    truth = molecules.molecule(rng, entry["atoms"], entry.get("space_group", "P 21 21 21"))
    return molecules.reflections_of(rng, truth), refined(truth)


def _file_and_model(folder: str | Path, entry: dict[str, Any]) -> tuple[Path, Path]:
    """Return the paths of the reflections and of the model, which by default are one file."""
    return Path(folder, entry["file"]), Path(folder, entry.get("model", entry["file"]))


def reading_flags(folder: str | Path, entry: dict[str, Any]) -> dict[str, Any]:
    """Turn a public entry's `flags` into arguments of `Reading`.

    The flags are one text, as it would be typed on the command line in the folder of the entry's
    file. Raises `ValueError` for an unknown flag, or for one without a value.
    """
    file, model = _file_and_model(folder, entry)
    flags: dict[str, Any] = {}
    for typed in filter(None, re.split(r"(?:^|\s)--", entry.get("flags", "").strip())):
        name, *words = shlex.split(typed) or [""]
        if name not in _ALLOWED_FLAGS or not words:
            known = ", ".join(f"--{flag}" for flag in _ALLOWED_FLAGS)
            raise ValueError(f"flags: {typed!r} is not one of {known} with a value")
        flags[name.replace("-", "_")] = [*map(float, words)] if name == "cell" else " ".join(words)
    if "ins" in flags:
        flags["ins"] = str(file.parent / flags["ins"])
    elif "cell" not in flags and file.suffix == ".hkl" and file.stem != model.stem:
        # An .hkl has no cell, and the reader looks for one only in files of the same name. So it is
        # sent to the model's file, from which it takes no atoms.
        flags["ins"] = str(model)
    return flags


def solve_and_compare(
    reflections: Reflections, model: RefinedModel, **settings: Any
) -> tuple[Structure, Row]:
    """Run `solve_crystal` with these `settings`, and grade what it finds against the `model`.

    Returns the structure, and its row of `structures.csv`, in which `seconds` is wall-clock time.
    """
    start = time.perf_counter()
    found = solve_crystal(reflections, **settings)
    seconds = time.perf_counter() - start
    row = {"status": found.status, "space_group": found.space_group, "r1": found.r1}
    return found, row | {"seconds": seconds} | model.graded(found)[0]


def solve_entry(folder: str, entry: dict[str, Any], seed: int, path: str) -> None:
    """Solve one crystal of the config, and write its row to `path` as JSON."""
    row = solve_and_grade(folder, entry, seed)
    write_text(path, json.dumps(row | {"format_version": FORMAT_VERSION}))


def solve_and_grade(folder: str, entry: dict[str, Any], seed: int) -> Row:
    """Solve one entry on one core, and return its row of `structures.csv`.

    A missing or unreadable file raises nothing: its row has the status "bad input" and the cause.
    """
    try:
        reflections, model = load(folder, entry, seed)
    except (ValueError, OSError) as reason:
        row: Row = {"status": "bad input", "message": str(reason).replace(f"{folder}/", "")}
    else:
        found, row = solve_and_compare(
            reflections, model, seed=seed, workers=1, time_limit=TIME_LIMIT_SECONDS
        )
        row |= {"radiation": reflections.radiation, "hand": found.hand}
    return row
