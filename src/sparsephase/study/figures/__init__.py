"""Figures, drawn from `summary.csv` (and `examples.csv`) alone."""

import textwrap
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from ...formats.files import atomic
from ..planning.experiments import Config, source_of
from ..summary import read_table
from .curves import draw_curves
from .half_points import draw_half_points
from .images import draw_images
from .maps import draw_map
from .notes import footnote

_THEME = {"pdf.fonttype": 42, "legend.frameon": False, "legend.fontsize": 8, "grid.color": "0.92"}


def draw(rows: pd.DataFrame, style: dict[str, Any], examples: pd.DataFrame | None = None) -> Figure:
    """The figure for one experiment's summary rows, in the style that its config entry gives."""
    kind = style.get("kind", "curves")
    with mpl.rc_context(_theme()):
        figure = Figure(layout="constrained")
        if kind == "image":
            draw_images(figure, rows, examples)
        else:
            painters = {"curves": draw_curves, "half-point": draw_half_points, "map": draw_map}
            painters[kind](figure, rows, style)
        figure.suptitle(style.get("title", rows.experiment.iloc[0]), fontsize=11)
        note = f"{style.get('caption', '')} {footnote(rows)}".strip()
        wrapped = textwrap.fill(note, int(18.5 * figure.get_figwidth()))
        figure.supxlabel(wrapped, fontsize=7, x=0.01, ha="left", color="0.25", parse_math=False)
    return figure


def render(
    config: Config, name: str, summary: str | Path, examples: str | Path, paths: list[str]
) -> None:
    """Draw the figure `name` from the stored tables into each of `paths`."""
    source, style = source_of(config, name), config["experiments"][name].get("figure", {})
    rows, spikes = (
        table[table.experiment == source] for table in map(read_table, (summary, examples))
    )
    _save(draw(rows, style, spikes), paths)


def _save(figure: Figure, paths: list[str]) -> None:
    """Without dates, so that the same table gives the same bytes."""
    for path in paths:
        metadata = {"CreationDate": None} if Path(path).suffix == ".pdf" else None
        with atomic(path) as draft, mpl.rc_context(_theme()):
            figure.savefig(draft, dpi=170, metadata=metadata)


def _theme() -> dict[Any, Any]:
    return {**sns.axes_style("whitegrid"), **sns.plotting_context("paper"), **_THEME}
