"""A measure against one parameter, with its confidence band."""

from itertools import cycle
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ..summary import POINT
from .styles import AXIS_LABELS, level_label, looks


def draw_curves(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    x, y, hue = style.get("x", "k"), style.get("y", "rate"), style.get("hue", "curve")
    rows = rows.assign(_same="")
    dash, split = style.get("style", "_same"), style.get("panels", "_same")
    panels = list(rows.groupby(split, dropna=False))
    columns = min(len(panels), 2)
    lines = -(-len(panels) // columns)
    figure.set_size_inches(5.0 + 2.0 * columns, 1.4 + 2.6 * lines)
    grid = figure.subplots(lines, columns, sharey=True, squeeze=False).ravel()
    hues = looks(rows[hue])
    dashes = dict(zip(rows[dash].unique(), cycle(["-", "--", ":", "-."]), strict=False))

    for axes, (level, panel) in zip(grid, panels, strict=False):
        for _, line in panel.groupby(_line_columns(x, [hue, dash]), dropna=False):
            look = hues[line[hue].iloc[0]] | {"linestyle": dashes[line[dash].iloc[0]]}
            _draw_line(axes, line.sort_values(x), x, y, look)
        _draw_marks(axes, style.get("marks", []))
        _label_axes(axes, x, y, style)
        if split != "_same":
            axes.set_title(level_label(split, level))
    for spare in grid[len(panels) :]:
        spare.remove()

    entries = {level_label(hue, level): Line2D([], [], **look) for level, look in hues.items()}
    if len(dashes) > 1:
        entries |= {
            level_label(dash, k): Line2D([], [], color="0.3", ls=v) for k, v in dashes.items()
        }
    handles, labels = grid[0].get_legend_handles_labels()
    entries |= dict(zip(labels, handles, strict=True))
    grid[columns - 1].legend(entries.values(), entries, loc="upper left", bbox_to_anchor=(1, 1))


def _line_columns(x: str, named: list[str]) -> list[str]:
    """Points that differ in anything but `x` never join one line."""
    return list(dict.fromkeys(["curve", *named, *(name for name in POINT if name != x)]))


def _draw_line(axes: Axes, line: pd.DataFrame, x: str, y: str, look: dict[str, Any]) -> None:
    low, high = ("ci_low", "ci_high") if y == "rate" else (f"{y}_low", f"{y}_high")
    sns.lineplot(line, x=x, y=y, ax=axes, errorbar=None, markersize=6, **look)
    axes.fill_between(line[x], line[low], line[high], color=look["color"], alpha=0.15, linewidth=0)
    if y == "lifted_error":
        bound = 4 * line.k * line.eta
        axes.plot(
            line[x], bound, "--", color=look["color"], label=f"bound 4kη, k = {line.k.iloc[0]}"
        )
        axes.plot(line[x], line.lifted_error_max, "_", color="0.2", label="largest error")


def _draw_marks(axes: Axes, marks: list[dict[str, Any]]) -> None:
    for mark in marks:
        if "y" in mark:
            axes.plot(mark["x"], mark["y"], "k*", markersize=10, label=mark["label"], zorder=5)
        else:
            axes.axvline(mark["x"], color="0.3", linestyle=":", linewidth=1, label=mark["label"])


def _label_axes(axes: Axes, x: str, y: str, style: dict[str, Any]) -> None:
    axes.set(xlabel=AXIS_LABELS.get(x, x), ylabel=style.get("y_label", AXIS_LABELS[y]))
    if y == "rate":
        axes.set_ylim(-0.03, 1.03)
    elif axes.dataLim.ymax > 0:
        axes.set_yscale("log")
    if style.get("log_x"):
        axes.set_xscale("log")
        if x == "k":
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
    elif x == "k":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
