"""The kind of figure "map": the rate of success over two keys, with a panel for each curve.

`draw` calls `draw_map` with an empty figure, and with the rows and the style that
`add_axis_columns` returned.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from ..tables.labels import AXIS_LABELS, axis_label, curve_label, level_label
from ..tables.settings import unshown_keys
from .axes import as_list
from .page import ONE_PANEL_INCHES, Legend

_PANELS_PER_ROW = 3
# A cell of this size has room for its rate, and for the interval below that.
_CELL_WIDTH_INCHES = 0.72
_CELL_HEIGHT_INCHES = 0.42
# A narrower cell shows only its rate, and one below this shows no text.
_NARROWEST_TEXT_INCHES = 0.27
# The room for a panel's labels, and for the colour bar.
_LABELS_INCHES = 0.6


def draw_map(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> Legend:
    """Draw the rate as a heat map over the style's `x` and `against`, and write it in each cell."""
    x, y, panel_keys = _choose_keys(rows, style)
    # "No noise" is an empty cell of the summary. As an infinite SNR it has its place on an axis.
    rows = rows.fillna({"snr": np.inf})
    x_levels = rows[x].drop_duplicates().sort_values()
    y_levels = rows[y].drop_duplicates().sort_values()

    count = rows.groupby(panel_keys, dropna=False).ngroups
    columns = min(count, _PANELS_PER_ROW)
    panel_width = _LABELS_INCHES + _CELL_WIDTH_INCHES * len(x_levels)
    width = style.get("width", max(_LABELS_INCHES + columns * panel_width, ONE_PANEL_INCHES))
    columns = max(1, min(columns, round((width - _LABELS_INCHES) / panel_width)))
    lines = math.ceil(count / columns)
    figure.set_size_inches(width, lines * max(0.7 + _CELL_HEIGHT_INCHES * len(y_levels), 1.6))

    cell_inches = ((width - _LABELS_INCHES) / columns - _LABELS_INCHES) / len(x_levels)
    cell_format = "{0.rate:.2f}" if cell_inches > _NARROWEST_TEXT_INCHES else ""
    if round(cell_inches, 2) >= _CELL_WIDTH_INCHES:
        cell_format += "\n[{0.ci_low:.2f}, {0.ci_high:.2f}]"
    rows = rows.assign(text=[cell_format.format(row) for row in rows.itertuples()])
    panels = list(rows.groupby(panel_keys, dropna=False, sort=False))
    grid = figure.subplots(lines, columns, squeeze=False).ravel()
    for axes, (levels, panel) in zip(grid, panels, strict=False):
        # One point can have two rows: one that states m = 2n, and one that has it by default.
        panel = panel.drop_duplicates([x, y])
        # A heat map's first row is at the top, so the levels of y are reversed.
        rates, texts = (
            panel.pivot(index=y, columns=x, values=name).reindex(y_levels[::-1], columns=x_levels)
            for name in ("rate", "text")
        )
        sns.heatmap(
            rates,
            cmap="cividis",
            vmin=0,
            vmax=1,
            cbar=False,
            ax=axes,
            xticklabels=_tick_labels(rates.columns),
            yticklabels=_tick_labels(rates.index),
            annot=texts,
            fmt="",
            annot_kws={"fontsize": 7},
        )
        title_parts = [
            curve_label(panel) if name == "curve" else level_label(name, level)
            for name, level in zip(panel_keys, levels, strict=True)
        ]
        axes.set(xlabel=style.get("x_label", axis_label(x)), title=", ".join(title_parts))
        axes.set_ylabel(style.get("y_label", axis_label(y)))
        axes.tick_params(axis="y", rotation=0)
        axes.grid(False)
    for spare in grid[len(panels) :]:
        spare.remove()
    figure.colorbar(grid[0].collections[0], ax=grid[: len(panels)], label=AXIS_LABELS["rate"])
    return {}


def _choose_keys(rows: pd.DataFrame, style: dict[str, Any]) -> tuple[str, str, list[str]]:
    """Return the columns of the x axis and of the y axis, and those that tell the panels apart.

    The y axis is the style's `against`, or else its `hue`, or else a key that varies: the SNR
    before any other, and also where none does.
    """
    x = style.get("x", "k")
    panel_keys = as_list(style.get("panels", []))
    on_axes = [x, "k"] if x == "k/n" else [x]
    if "against" in style:
        y = style["against"]
    elif style.get("hue", x) not in (x, "curve"):
        y = style["hue"]
    else:
        varying = unshown_keys(rows, panel_keys, on_axes)
        y = "snr" if "snr" in varying or not varying else varying[0]
    on_axes += [y, "k"] if y == "k/n" else [y]
    candidates = dict.fromkeys(["curve", *panel_keys, *unshown_keys(rows, panel_keys, on_axes)])
    # All rows are of one experiment, so that column gives a single panel.
    return x, y, [name for name in candidates if name not in (x, y)] or ["experiment"]


def _tick_labels(levels: pd.Index) -> list[str]:
    return [f"{level:g}" if isinstance(level, float | int) else str(level) for level in levels]
