"""Figures, drawn from `summary.csv` (and `examples.csv`) alone."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..planning.experiments import Config, source_of
from ..tables.summary import read_table, with_later_columns
from .axes import with_axes
from .curves import draw_curves, draw_half_points, draw_verdicts
from .examples import draw_crystals, draw_images
from .maps import draw_map
from .styles import entitle, footnote, save, theme
from .times import draw_times

# These draw no intervals.
_PLAIN = ("image", "map")
_PAINTERS = {
    "curves": draw_curves,
    "half-point": draw_half_points,
    "map": draw_map,
    "time": draw_times,
    "verdicts": draw_verdicts,
}


def draw(rows: pd.DataFrame, style: dict[str, Any], examples: pd.DataFrame | None = None) -> Figure:
    """The figure for one experiment's summary rows, in the style that its config entry gives."""
    is_timed = style.get("x") in ("seconds", "mean_seconds")
    kind, rows = style.get("kind", "time" if is_timed else "curves"), with_later_columns(rows)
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
            _PAINTERS[kind](figure, *with_axes(rows, style))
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
    save(draw(rows, {"title": name} | style, spikes), paths)
