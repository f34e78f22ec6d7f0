"""Figures, drawn from `summary.csv` (and `examples.csv`) alone."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..planning.experiments import Config, source_of
from ..summary import read_table
from ..trials.instances import Point
from .curves import draw_curves, draw_half_points, draw_map, draw_verdicts
from .examples import draw_crystals, draw_images
from .styles import entitle, footnote, save, theme

# These draw no intervals.
_PLAIN = ("image", "map")
_PAINTERS = {
    "curves": draw_curves,
    "half-point": draw_half_points,
    "map": draw_map,
    "verdicts": draw_verdicts,
}


def draw(rows: pd.DataFrame, style: dict[str, Any], examples: pd.DataFrame | None = None) -> Figure:
    """The figure for one experiment's summary rows, in the style that its config entry gives."""
    kind = style.get("kind", "curves")
    # A table from before a parameter existed was run at its default.
    rows = rows.assign(**{k: v for k, v in asdict(Point(0, 0)).items() if k not in rows})
    for column, levels in style.get("where", {}).items():
        rows = rows[rows[column].isin(levels if isinstance(levels, list) else [levels])]
    if kind == "half-point" and rows.groupby("curve").n.nunique().max() > 1:
        rows = rows.groupby("curve").filter(lambda curve: curve.n.nunique() > 1)
    with theme():
        figure = Figure(layout="constrained")
        if kind == "image":
            draw_images(figure, rows, examples)
        elif kind == "crystals":
            draw_crystals(figure, rows, style, examples)
        else:
            _PAINTERS[kind](figure, rows, style)
        title = style.get("title", rows.experiment.iloc[0])
        entitle(figure, title, f"{style.get('caption', '')} {footnote(rows, kind not in _PLAIN)}")
    return figure


def render(
    config: Config, name: str, summary: str | Path, examples: str | Path, paths: list[str]
) -> None:
    """Draw the figure `name` from the stored tables into each of `paths`."""
    source, style = source_of(config, name), config["experiments"][name].get("figure", {})
    rows, spikes = (
        table[table.experiment == source] for table in map(read_table, (summary, examples))
    )
    save(draw(rows, style, spikes), paths)
