"""A measure against one parameter, with its confidence band."""

from itertools import cycle
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ..statistics import at_tolerance
from ..summary import POINT, TOLERANCES
from .styles import AXIS_LABELS, DASHES, curve_label, level_label, looks


class OlderTable(ValueError):
    """The table was written before a measure that the figure shows existed."""


def draw_curves(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    x, hue, dash = style.get("x", "k"), style.get("hue", "curve"), style.get("style", "_same")
    split, measures = _listed(style.get("panels", "_same")), _listed(style.get("y", "rate"))
    needed = measures + [f"within_{limit:g}" for limit in TOLERANCES if "tolerance" in split]
    if absent := [name for name in needed if name not in rows]:
        raise OlderTable(f"the summary has no column {absent[0]}: run the workflow to add it")
    if "tolerance" in split:
        rows = pd.concat(at_tolerance(rows, limit) for limit in TOLERANCES)
    rows = rows.assign(_same="", **{"k/n": rows.k / rows.n})
    panels = [(y, *group) for y in measures for group in rows.groupby(split, dropna=False)]
    columns = len(panels) if len(panels) <= 3 else 2
    lines = -(-len(panels) // columns)
    figure.set_size_inches(4.8 + 2.2 * columns, 1.5 + 2.6 * lines)
    grid = figure.subplots(lines, columns, sharey=len(measures) == 1, squeeze=False).ravel()
    hues = looks(rows, hue)
    dashes = dict(zip(rows[dash].unique(), cycle(DASHES), strict=False))

    for axes, (y, levels, panel) in zip(grid, panels, strict=False):
        for _, line in panel.groupby(_line_columns(x, [hue, dash], rows), dropna=False):
            level = line[hue].iloc[0]
            look = hues[level] | (
                {"linestyle": dashes[line[dash].iloc[0]]} if len(dashes) > 1 else {}
            )
            _draw_line(axes, line.sort_values(x), x, y, look, style.get("intervals") == "bars")
        _draw_marks(axes, style.get("marks", []), hues)
        _label_axes(axes, x, y, style)
        axes.set_title(", ".join(level_label(*pair) for pair in zip(split, levels, strict=True)))
        if len(measures) == 1 and not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")
    for spare in grid[len(panels) :]:
        spare.remove()

    names = {
        level: curve_label(rows[rows.curve == level]) if hue == "curve" else level_label(hue, level)
        for level in hues
    }
    entries = {names[level]: Line2D([], [], **look) for level, look in hues.items()}
    if len(dashes) > 1:
        entries |= {
            level_label(dash, k): Line2D([], [], color="0.3", ls=v) for k, v in dashes.items()
        }
    handles, labels = grid[0].get_legend_handles_labels()
    entries |= dict(zip(labels, handles, strict=True))
    grid[columns - 1].legend(
        entries.values(), entries, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3
    )


def plain_log_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 10 * low else range(1, 10)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def _listed(names: str | list[str]) -> list[str]:
    return [names] if isinstance(names, str) else names


def _line_columns(x: str, named: list[str], rows: pd.DataFrame) -> list[str]:
    """Points that differ in anything but `x` never join one line, unless n just grows with it."""
    free = [x, "n"] if x == "k" and (rows.groupby(["curve", "n"]).k.nunique() == 1).all() else [x]
    free += ["k"] * (x == "k/n")
    return list(dict.fromkeys(["curve", *named, *(name for name in POINT if name not in free)]))


def _draw_line(
    axes: Axes, line: pd.DataFrame, x: str, y: str, look: dict[str, Any], has_bars: bool
) -> None:
    low, high = (
        line[name] for name in (("ci_low", "ci_high") if y == "rate" else (f"{y}_low", f"{y}_high"))
    )
    axes.plot(line[x], line[y], **look)
    if not has_bars and len(line) > 1:
        axes.fill_between(line[x], low, high, color=look["color"], alpha=0.15, linewidth=0)
    else:
        axes.vlines(line[x], low, high, color=look["color"], linewidth=0.8)
    if y == "lifted_error":
        bound = 4 * line.k * line.eta
        axes.plot(
            line[x], bound, "--", color=look["color"], label=f"bound 4kη, k = {line.k.iloc[0]}"
        )
        axes.plot(line[x], line.lifted_error_max, "k_", mew=1.2, label="largest error")
    if y == "error" and "bound" in line and line.bound.notna().any():
        axes.plot(line[x], line.bound, "k--", linewidth=0.8, label="Cramér-Rao bound")


def _draw_marks(axes: Axes, marks: list[dict[str, Any]], hues: dict[Any, dict[str, Any]]) -> None:
    """A mark takes the colour of the curve that it is `like`, and goes if that is absent."""
    for mark in marks:
        if "like" in mark and mark["like"] not in hues:
            continue
        colour = hues.get(mark.get("like"), {"color": "0.2"})["color"]
        if "y" in mark:
            axes.plot(
                mark["x"],
                mark["y"],
                "*",
                color=colour,
                mec="k",
                mew=0.5,
                ms=12,
                label=mark["label"],
                zorder=5,
            )
        else:
            axes.axvline(mark["x"], color=colour, linestyle=":", linewidth=1.2, label=mark["label"])


def _label_axes(axes: Axes, x: str, y: str, style: dict[str, Any]) -> None:
    axes.set(xlabel=AXIS_LABELS.get(x, x), ylabel=style.get("y_label", AXIS_LABELS[y]))
    if y == "rate":
        axes.set_ylim(-0.03, 1.03)
    elif axes.dataLim.ymax > 0:
        axes.set_yscale("log")
    if style.get("log_x"):
        axes.set_xscale("log")
        if x == "k":
            plain_log_ticks(axes.xaxis)
    elif x == "k":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
