"""Figure 28 and `structures.csv`: what `solve_crystal` made of the config's crystals.

The rule `solve_structure` has solved each crystal, and left its row as a JSON file. The rule
`plot_structures` then calls `render_structures`. The figure has up to two panels: time against
size beside other programs (the *peers*), and the grades of the survey's crystals.
"""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..public_data.structures import TIME_LIMIT_SECONDS
from ..running.storage import Row
from ..tables.summary import read_table, write_csv
from .page import ONE_PANEL_INCHES, PAGE_INCHES, finish, save
from .styles import BLUE, GREEN, ORANGE, RED, Look, theme

# The time that the peers were given. A line marks it, and unsolved crystals are drawn above that.
_PEER_LIMIT_SECONDS = 60
# Shorter times are drawn at this one, since a peer's 0.0 s has no place on a logarithmic axis.
_SHORTEST_SECONDS = 0.03
# The survey's panel has a line at this R1, and its unsolved crystals are drawn above that.
_UNSOLVED_R1 = 0.4
_CAPTION = (
    "One run on one core, from reflections to a refined model, in at most "
    f"{TIME_LIMIT_SECONDS} s. Solved means that 80% of the published sites are found; what was not "
    "solved is marked above the line."
)
_PEERS_CAPTION = (
    " The other programs do not refine. They were given the space group and "
    f"{_PEER_LIMIT_SECONDS} s, in a run of their own; SHELXT, SHELXD and SIR were not run. A time "
    f"that was given as 0.0 s is drawn at {_SHORTEST_SECONDS} s. These structures were used in "
    "development."
)
_SURVEY_CAPTION = (
    " Our R1 is without hydrogen, disorder or twinning; the published one is with them."
)
# The colour and the marker of each peer, in turn.
_PEER_LOOKS = [(BLUE, "s"), (GREEN, "^"), (ORANGE, "D")]
# The best grade comes first.
_GRADE_LOOKS = {
    "needs no edit": (GREEN, "o"),
    "complete": (BLUE, "s"),
    "solved": (ORANGE, "^"),
    "not solved": (RED, "X"),
}

# A crystal's number of sites, and the seconds that a program took; None if it did not solve it.
_Run = tuple[int, float | None]


def render_structures(
    entries: dict[str, Any], outcomes: list[str], pictures: list[str], table: str
) -> None:
    """Gather the crystals' rows into the CSV file `table`, and save the figure to `pictures`.

    `entries` are the config's crystals by name, and `outcomes` their JSON files, in that order.
    """
    rows = {
        name: json.loads(Path(path).read_text("utf-8")) | {"half": entries[name].get("half")}
        for name, path in zip(entries, outcomes, strict=True)
    }
    write_csv(pd.DataFrame({"name": name} | row for name, row in rows.items()), table)
    draw_structures(entries, table, pictures)


def draw_structures(entries: dict[str, Any], table: str | Path, pictures: list[str]) -> None:
    """Save the figure of the crystals in the CSV file `table`, which has these `entries`."""
    rows = [row | entries[str(row["name"])] for row in read_table(table).to_dict("records")]
    # Only a crystal of the survey has a half.
    surveyed = [row for row in rows if isinstance(row["half"], str)]
    timed = [row for row in rows if row not in surveyed and row["status"] != "bad input"]
    with theme():
        width = PAGE_INCHES if surveyed else ONE_PANEL_INCHES
        figure = Figure(figsize=(width, 4.6), layout="constrained")
        panels = figure.subplots(1, 2 if surveyed else 1, squeeze=False).ravel()
        caption = _CAPTION
        _draw_times(panels[0], timed)
        if any("peers" in row for row in timed):
            caption += _PEERS_CAPTION
        if surveyed:
            read = [row for row in surveyed if row["status"] != "bad input"]
            _draw_survey(panels[1], read, len(surveyed) - len(read))
            caption += _SURVEY_CAPTION
        finish(figure, "Crystal structures", {}, caption)
        save(figure, pictures)


def _draw_times(axes: Axes, rows: list[Row]) -> None:
    """Draw each program's time on each crystal against the crystal's size."""
    for number, (label, (runs, colour, marker)) in enumerate(_runs_by_program(rows).items()):
        if not runs:
            continue
        # Each program has a height of its own above the limit, so that failures do not overlap.
        unsolved_height = 1.5 * _PEER_LIMIT_SECONDS * 1.5**number
        heights = [
            unsolved_height if seconds is None else max(seconds, _SHORTEST_SECONDS)
            for _, seconds in runs
        ]
        label += f": {sum(seconds is not None for _, seconds in runs)} of {len(runs)}"
        # Our own markers, the red ones, are filled.
        look: Look = {
            "color": colour,
            "ms": 4,
            "mew": 0.8,
            "mfc": colour if colour == RED else "none",
        }
        axes.plot([sites for sites, _ in runs], heights, marker, label=label, **look)
    axes.axhline(_PEER_LIMIT_SECONDS, color="0.3", linewidth=0.8)
    axes.set(xlabel="Atoms in the cell, without hydrogen", ylabel="Time (s)")
    axes.set(xscale="log", yscale="log", title="Beside other programs")
    axes.set_yticks(
        [0.1, 1, 10, _PEER_LIMIT_SECONDS, 3.5 * _PEER_LIMIT_SECONDS],
        ["0.1", "1", "10", f"{_PEER_LIMIT_SECONDS}", "not\nsolved"],
    )
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15))


def _runs_by_program(rows: list[Row]) -> dict[str, tuple[list[_Run], str, str]]:
    """Return the runs, colour and marker for each label of the legend: ours, then the peers'."""

    def own_run(row: Row) -> _Run:
        return row["sites"], row["seconds"] if row["solved"] else None

    programs = {
        "sparsephase": ([own_run(row) for row in rows if "file" in row], RED, "o"),
        "ours, on generated ones": ([own_run(row) for row in rows if "file" not in row], RED, "*"),
    }
    peers = dict.fromkeys(peer for row in rows for peer in row.get("peers", {}))
    for number, peer in enumerate(peers):
        runs = [(row["sites"], row["peers"][peer]) for row in rows if peer in row.get("peers", {})]
        colour, marker = _PEER_LOOKS[number % len(_PEER_LOOKS)]
        programs[peer] = runs, colour, marker
    return programs


def _draw_survey(axes: Axes, rows: list[Row], unread: int) -> None:
    """Draw our R1 against the published one, with each crystal in the look of its best grade.

    The `unread` crystals, and those without a published R1, are only counted in the legend.
    """
    remaining = rows
    for grade, (colour, marker) in _GRADE_LOOKS.items():
        # "not solved" has no column, and so takes all that remain.
        graded = [row for row in remaining if row.get(grade.replace(" ", "_"), True)]
        remaining = [row for row in remaining if row not in graded]
        published = [float(row["published_r1"] or "nan") for row in graded]
        ours = [row["r1"] if row["solved"] else 1.15 * _UNSOLVED_R1 for row in graded]
        axes.plot(published, ours, marker, color=colour, ms=3.5, label=f"{grade}: {len(graded)}")
    if unread:
        axes.plot([], [], " ", label=f"absent or not read: {unread}")
    axes.plot([0.01, 0.2], [0.01, 0.2], color="0.6", linewidth=0.8, zorder=0)  # equal R1
    axes.axhline(_UNSOLVED_R1, color="0.3", linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlabel="Published R1", ylabel="Our R1", title="The survey")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks([0.01, 0.02, 0.05, 0.1, 0.2], ["0.01", "0.02", "0.05", "0.1", "0.2"])
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15))
