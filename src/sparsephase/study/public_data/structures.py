"""Crystal structures, public or generated: each is solved, and scored against its refined model."""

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
from ...formats.reading import named, read_for_crystal
from ...signals.reflections import Reflections
from ..running.storage import FORMAT_VERSION, Row
from .refined_models import Refined, read_model, refined

# In seconds, on one core.
TIME_LIMIT = 30
_FLAGS = ("ins", "cell", "space-group", "formula", "radiation", "labels", "variable")


def load(
    folder: str | Path, entry: dict[str, Any], seed: int, **flags: Any
) -> tuple[Reflections, Refined]:
    """The measurement, and the answer that it is scored against."""
    if "file" in entry:
        file, model = (Path(folder, entry.get(key, entry["file"])) for key in ("file", "model"))
        reading = Reading("reflections", **reading_flags(folder, entry) | flags)
        reflections = read_for_crystal(file, reading)[0]
        with named(model):
            return reflections, read_model(model, reading.variable if model == file else None)
    rng = np.random.default_rng([seed, entry["atoms"]])
    truth = molecules.molecule(rng, entry["atoms"], entry.get("space_group", "P 21 21 21"))
    return molecules.reflections_of(rng, truth), refined(truth)


def reading_flags(folder: str | Path, entry: dict[str, Any]) -> dict[str, Any]:
    """Turn an entry's `flags`, as typed in the folder of its file, into arguments of `Reading`."""
    file, model = (Path(folder, entry.get(key, entry["file"])) for key in ("file", "model"))
    flags: dict[str, Any] = {}
    for typed in filter(None, re.split(r"(?:^|\s)--", entry.get("flags", "").strip())):
        name, *words = shlex.split(typed) or [""]
        if name not in _FLAGS or not words:
            raise ValueError(f"flags: {typed!r} is not one of --{', --'.join(_FLAGS)} with a value")
        flags[name.replace("-", "_")] = [*map(float, words)] if name == "cell" else " ".join(words)
    if "ins" in flags:
        flags["ins"] = str(file.parent / flags["ins"])
    elif "cell" not in flags and file.suffix == ".hkl" and file.stem != model.stem:
        # The cell is in the model's file. The reader takes no atoms from there.
        flags["ins"] = str(model)
    return flags


def scored(reflections: Reflections, model: Refined, **settings: Any) -> tuple[Structure, Row]:
    """The structure that `solve_crystal` finds, and its row of the table."""
    start = time.perf_counter()
    found = solve_crystal(reflections, **settings)
    seconds = time.perf_counter() - start
    row = {"status": found.status, "space_group": found.space_group, "r1": found.r1}
    return found, row | {"seconds": seconds} | model.graded(found)[0]


def solve_entry(folder: str, entry: dict[str, Any], seed: int, path: str) -> None:
    """Solve one crystal of the config, and write its row to `path` as JSON."""
    write_text(path, json.dumps(solve(folder, entry, seed) | {"format_version": FORMAT_VERSION}))


def solve(folder: str, entry: dict[str, Any], seed: int) -> Row:
    """Solve and grade one crystal on one core. A missing or unreadable file is only its row."""
    try:
        reflections, model = load(folder, entry, seed)
    except (ValueError, OSError) as reason:
        row: Row = {"status": "bad input", "message": str(reason).replace(f"{folder}/", "")}
    else:
        found, row = scored(reflections, model, seed=seed, workers=1, time_limit=TIME_LIMIT)
        row |= {"radiation": reflections.radiation, "hand": found.hand}
        row["atoms"] = {
            "cell": reflections.cell,
            "positions": found.positions.tolist(),
            "elements": found.elements,
            "displacements": found.displacements.tolist(),
        }
    return row
