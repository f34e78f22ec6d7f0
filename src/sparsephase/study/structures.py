"""Crystal structures, public or generated, each given to `solve_crystal` as the config lists it."""

import json
import time
from pathlib import Path
from typing import Any

import gemmi
import numpy as np

from ..crystals.solving import solve_crystal
from ..crystals.structure import Structure
from ..formats.description import Reading
from ..formats.files import write_text
from ..formats.reading import read_for_crystal
from ..signals import molecules
from ..signals.reflections import Reflections
from .scenes.models import SOLVED, Refined, read_model, refined
from .storage import FORMAT_VERSION, Row


def load(
    folder: str | Path, entry: dict[str, Any], seed: int, **flags: Any
) -> tuple[Reflections, Refined]:
    """The measurement, and the answer that it is scored against."""
    if "file" in entry:
        reflections = read_for_crystal(
            Path(folder, entry["file"]), Reading("reflections", **flags)
        )[0]
        return reflections, read_model(Path(folder, entry.get("model", entry["file"])))
    rng = np.random.default_rng([seed, entry["atoms"]])
    truth = molecules.molecule(rng, entry["atoms"], entry.get("space_group", "P 21 21 21"))
    return molecules.reflections_of(rng, truth), refined(truth)


def scored(reflections: Reflections, model: Refined, **settings: Any) -> tuple[Structure, Row]:
    start = time.perf_counter()
    found = solve_crystal(reflections, **settings)
    seconds, partners = (
        time.perf_counter() - start,
        model.matched(found.positions, found.space_group),
    )
    numbers = np.array([gemmi.Element(name).atomic_number for name in found.elements] + [0])
    heavy = (model.numbers > 10) & (partners >= 0)
    return found, {
        "sites": len(model.positions),
        "status": found.status,
        "share_found": float(np.mean(partners >= 0)),
        "solved": bool(np.mean(partners >= 0) >= SOLVED),
        "seconds": seconds,
        "space_group": found.space_group,
        "r1": found.r1,
        "heavy_atoms": len(set(partners[heavy])),
        "heavy_atoms_named": len(
            set(partners[heavy & (np.abs(numbers[partners] - model.numbers) <= 2)])
        ),
    }


def solve_entry(folder: str, entry: dict[str, Any], seed: int, path: str) -> None:
    """On one core. A missing or unreadable file is only its row."""
    try:
        reflections, model = load(folder, entry, seed)
    except (ValueError, OSError) as reason:
        row: Row = {"status": "bad input", "message": str(reason).replace(f"{folder}/", "")}
    else:
        found, row = scored(reflections, model, seed=seed, workers=1)
        row["atoms"] = {
            "cell": reflections.cell,
            "positions": found.positions.tolist(),
            "elements": found.elements,
        }
    write_text(path, json.dumps(row | {"format_version": FORMAT_VERSION}))
