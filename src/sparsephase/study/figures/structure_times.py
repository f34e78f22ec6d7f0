"""Time against the number of atoms, beside other programs, and one solved molecule."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...reports.molecule_plot import draw_molecule
from ..summary import write_csv
from .styles import BLUE, GREEN, ORANGE, RED, entitle, save, theme

_CAPTION = (
    "One run on one core, from reflections to atoms. Solved means that 80% of the refined "
    "sites are found; what was not solved in 60 s is marked above the line."
)
_PEERS = (
    " The other programs were given the space group, and timed in a run of their own. "
    "SHELXT, SHELXD and SIR were not run. Some of these structures were used in tuning."
)
_LOOKS = [(BLUE, "s"), (GREEN, "^"), (ORANGE, "D")]
_LIMIT, _FASTEST = 60, 0.03


def render_structures(
    entries: dict[str, Any], outcomes: list[str], pictures: list[str], table: str
) -> None:
    rows = {
        name: json.loads(Path(path).read_text("utf-8"))
        for name, path in zip(entries, outcomes, strict=True)
    }
    atoms = {name: row.pop("atoms") for name, row in rows.items() if "atoms" in row}
    frame = pd.DataFrame({"name": name} | row for name, row in rows.items())
    write_csv(frame, table)
    peers = list(
        dict.fromkeys(peer for entry in entries.values() for peer in entry.get("peers", {}))
    )
    with theme():
        figure = Figure(figsize=(11.5, 4.9), layout="constrained")
        times, molecule = figure.subplots(1, 2)
        curves = {}
        for is_public, label, marker in (
            (True, "sparsephase", "o"),
            (False, "sparsephase, generated", "*"),
        ):
            names = [name for name in atoms if ("file" in entries[name]) == is_public]
            curves[label] = (
                {name: rows[name]["seconds"] if rows[name]["solved"] else None for name in names},
                (RED, marker),
            )
        for number, peer in enumerate(peers):
            peers_of = {name: entries[name].get("peers", {}) for name in atoms}
            own = {name: each[peer] for name, each in peers_of.items() if peer in each}
            curves[peer] = own, _LOOKS[number % len(_LOOKS)]
        for number, (label, (seconds, (colour, marker))) in enumerate(curves.items()):
            heights = [
                1.4 * _LIMIT * 1.3**number if each is None else max(each, _FASTEST)
                for each in seconds.values()
            ]
            label += f": {sum(each is not None for each in seconds.values())} of {len(seconds)}"
            look = {
                "color": colour,
                "marker": marker,
                "linestyle": "",
                "mew": 1.0,
                "mfc": colour if colour == RED else "none",
            }
            if seconds:
                times.plot([rows[name]["sites"] for name in seconds], heights, label=label, **look)
        times.axhline(_LIMIT, color="0.3", linewidth=0.8)
        times.set(xlabel="Atoms in the cell, without hydrogen", ylabel="Time (s)")
        times.set(xscale="log", yscale="log")
        times.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3)
        if shown := next((name for name in atoms if rows[name]["solved"]), None):
            found = atoms[shown]
            positions, u = (np.array(found[key]) for key in ("positions", "displacements"))
            draw_molecule(molecule, found["cell"], positions, found["elements"], u)
            molecule.set_title(f"{shown}, as solved: R1 = {rows[shown]['r1']:.2f}")
        entitle(figure, "Crystal structures", _CAPTION + _PEERS * bool(peers))
    save(figure, pictures)
