"""Crystals: time against size beside other programs, the survey's grades, and one molecule."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...reports.molecule_plot import draw_molecule
from ..public_data.structures import TIME_LIMIT
from ..running.storage import Row
from ..tables.summary import write_csv
from .styles import BLUE, GREEN, ORANGE, RED, entitle, save, theme

# In seconds: the other programs' limit, and where a time that they gave as 0.0 is drawn.
_LIMIT = 60
_FASTEST = 0.03
_WORST_R1 = 0.4
_CAPTION = (
    f"One run on one core, from reflections to a refined model, in at most {TIME_LIMIT} s. Solved "
    "means that 80% of the published sites are found; what was not solved is marked above the "
    "line. Ellipsoids are at 50%."
)
_PEERS = (
    f" The other programs do not refine. They were given the space group and {_LIMIT} s, in a run "
    "of their own; SHELXT, SHELXD and SIR were not run. A time that was given as 0.0 s is drawn at "
    f"{_FASTEST} s. These structures were used in development."
)
_SURVEY = " Our R1 is without hydrogen, disorder or twinning; the published one is with them."
_LOOKS = [(BLUE, "s"), (GREEN, "^"), (ORANGE, "D")]
_GRADES = {"needs no edit": GREEN, "complete": BLUE, "solved": ORANGE, "not solved": RED}


def render_structures(
    entries: dict[str, Any], outcomes: list[str], pictures: list[str], table: str
) -> None:
    rows = {
        name: json.loads(Path(path).read_text("utf-8")) | {"half": entries[name].get("half")}
        for name, path in zip(entries, outcomes, strict=True)
    }
    atoms = {name: row.pop("atoms") for name, row in rows.items() if "atoms" in row}
    write_csv(pd.DataFrame({"name": name} | row for name, row in rows.items()), table)
    surveyed = {name: rows[name] | entries[name] for name in atoms if rows[name]["half"]}
    timed = {name: rows[name] | entries[name] for name in atoms if name not in surveyed}
    with theme():
        figure = Figure(figsize=(14.5 if surveyed else 11.5, 5.4), layout="constrained")
        times, *survey, molecule = figure.subplots(1, 2 + bool(surveyed))
        _draw_times(times, list(timed.values()))
        for axes in survey:
            unread = sum(bool(row["half"]) for name, row in rows.items() if name not in atoms)
            _draw_survey(axes, list(surveyed.values()), unread)
        if shown := next((name for name in atoms if rows[name]["solved"]), None):
            found = atoms[shown]
            positions, u = (np.array(found[key]) for key in ("positions", "displacements"))
            draw_molecule(molecule, found["cell"], positions, found["elements"], u)
            molecule.set_title(f"{shown}: R1 = {rows[shown]['r1']:.3f}")
        has_peers = any("peers" in row for row in timed.values())
        caption = _CAPTION + _PEERS * has_peers + _SURVEY * bool(surveyed)
        entitle(figure, "Crystal structures", caption)
    save(figure, pictures)


def _draw_times(axes: Axes, rows: list[Row]) -> None:
    curves = {}
    for is_public, label, marker in ((True, "sparsephase", "o"), (False, "on generated ones", "*")):
        own = [row for row in rows if ("file" in row) == is_public]
        curves[label] = (
            [(r["sites"], r["seconds"] if r["solved"] else None) for r in own],
            RED,
            marker,
        )
    for number, peer in enumerate(dict.fromkeys(p for row in rows for p in row.get("peers", {}))):
        runs = [(row["sites"], row["peers"][peer]) for row in rows if peer in row.get("peers", {})]
        curves[peer] = runs, *_LOOKS[number % len(_LOOKS)]
    for number, (label, (runs, colour, marker)) in enumerate(curves.items()):
        heights = [1.4 * _LIMIT * 1.3**number if t is None else max(t, _FASTEST) for _, t in runs]
        label += f": {sum(t is not None for _, t in runs)} of {len(runs)}"
        look: Row = {"color": colour, "mew": 1.0, "mfc": colour if colour == RED else "none"}
        if runs:
            axes.plot([sites for sites, _ in runs], heights, marker, label=label, **look)
    axes.axhline(_LIMIT, color="0.3", linewidth=0.8)
    axes.set(xlabel="Atoms in the cell, without hydrogen", ylabel="Time (s)")
    axes.set(xscale="log", yscale="log", title="Beside other programs")
    axes.set_yticks(
        [0.1, 1, 10, _LIMIT, 2.5 * _LIMIT], ["0.1", "1", "10", f"{_LIMIT}", "not\nsolved"]
    )
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)


def _draw_survey(axes: Axes, rows: list[Row], unread: int) -> None:
    """Each crystal under its best grade. One that is unread or has no published R1 only counts."""
    for grade, colour in _GRADES.items():
        own = [row for row in rows if row.get(grade.replace(" ", "_"), True)]
        rows = [row for row in rows if row not in own]
        published = [float(row["published_r1"] or "nan") for row in own]
        ours = [row["r1"] if row["solved"] else 1.15 * _WORST_R1 for row in own]
        axes.plot(published, ours, "o", color=colour, ms=5, label=f"{grade}: {len(own)}")
    if unread:
        axes.plot([], [], " ", label=f"absent or not read: {unread}")
    axes.plot([0.01, 0.2], [0.01, 0.2], color="0.6", linewidth=0.8, zorder=0)
    axes.axhline(_WORST_R1, color="0.3", linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlabel="Published R1", ylabel="Our R1", title="The survey")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([0.01, 0.02, 0.05, 0.1, 0.2], ["0.01", "0.02", "0.05", "0.1", "0.2"])
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2)
