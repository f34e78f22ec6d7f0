"""Figures of the summary's rates and averages."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ...numerics.arrays import Array
from ..tables.statistics import at_tolerance, exponent, half_point, wilson
from ..tables.summary import TOLERANCES
from .axes import keys_left_over, listed
from .styles import (
    AXIS_LABELS,
    BLUE,
    DASHES,
    GREY,
    OPTION,
    RED,
    SKY,
    axis_label,
    curve_label,
    level_label,
    looks,
)


class OlderTable(ValueError):
    """The table was written before a measure that the figure shows existed."""


def draw_curves(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """A measure against one parameter, with its confidence band."""
    x, hue, dash = style.get("x", "k"), style.get("hue", "curve"), style.get("style", "_same")
    split, measures = listed(style.get("panels", [])), listed(style.get("y", "rate"))
    needed = measures + [f"within_{limit:g}" for limit in TOLERANCES if "tolerance" in split]
    if absent := [name for name in needed if name not in rows]:
        raise OlderTable(f"the summary has no column {absent[0]}: run the workflow to add it")
    if "tolerance" in split:
        rows = pd.concat(at_tolerance(rows, limit) for limit in TOLERANCES)
    rows = rows.assign(_same="")
    free = _free_keys(x, rows)
    split = [*split, *keys_left_over(rows, [hue, dash, *split], free)] or ["_same"]
    panels = [(y, *group) for y in measures for group in rows.groupby(split, dropna=False)]
    grid, legend_axes = panel_grid(figure, len(panels), share_y=len(measures) == 1)
    hues = looks(rows, hue)
    dashes = dict(zip(rows[dash].unique(), cycle(DASHES), strict=False))

    for axes, (y, levels, panel) in zip(grid, panels, strict=True):
        for _, line in panel.groupby(list({"curve": 0, hue: 0, dash: 0}), dropna=False):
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

    names = {
        level: curve_label(rows[rows.curve == level]) if hue == "curve" else level_label(hue, level)
        for level in hues
    }
    entries = {names[level]: Line2D([], [], **look) for level, look in hues.items()}
    if len(dashes) > 1:
        entries |= {
            level_label(dash, k): Line2D([], [], color="0.3", ls=v) for k, v in dashes.items()
        }
    for axes in grid:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    legend_axes.legend(
        entries.values(), entries, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3
    )


def plain_log_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 10 * low else range(1, 10)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def panel_grid(figure: Figure, count: int, share_y: bool) -> tuple[Array, Axes]:
    """So many panels, and the one at the top right, beside which the legend goes."""
    columns = count if count <= 3 else 2 if count <= 4 else 3
    lines = -(-count // columns)
    figure.set_size_inches(4.8 + 2.2 * columns, 1.5 + 2.6 * lines)
    grid = figure.subplots(lines, columns, sharey=share_y, squeeze=False).ravel()
    for spare in grid[count:]:
        spare.remove()
    return grid[:count], grid[columns - 1]


def _free_keys(x: str, rows: pd.DataFrame) -> list[str]:
    """The keys that vary along a line: `x`, and those that just grow with it."""
    if x == "k/n":
        return [x, "k"]
    others = [name for name in ("n", "m") if name != x and rows[name].nunique() > 1]
    tied = [name for name in others if (rows.groupby(["curve", name])[x].nunique() == 1).all()]
    return [x, *tied]


def _draw_line(
    axes: Axes, line: pd.DataFrame, x: str, y: str, look: dict[str, Any], has_bars: bool
) -> None:
    low, high = (
        line[name] for name in (("ci_low", "ci_high") if y == "rate" else (f"{y}_low", f"{y}_high"))
    )
    # Markers stand for measured points, which a curve without the swept option lacks.
    is_level = x.startswith(OPTION) and line.is_repeated.all()
    axes.plot(line[x], line[y], **look | ({"markevery": [-1]} if is_level else {}))
    if not has_bars and len(line) > 1:
        axes.fill_between(line[x], low, high, color=look["color"], alpha=0.15, linewidth=0)
    else:
        axes.vlines(line[x], low, high, color=look["color"], linewidth=0.8)
    if y == "lifted_error":
        axes.plot(
            line[x],
            4 * line.k * line.eta,
            "--",
            color=look["color"],
            label=f"bound 4kη, k = {line.k.iloc[0]}",
        )
        axes.plot(line[x], line.lifted_error_max, "k_", mew=1.2, label="largest error")
    bound = {"error": "bound", "mse": "mse_bound"}.get(y)
    if bound in line and line[bound].notna().any():
        axes.plot(line[x], line[bound], "k--", linewidth=0.8, label="Cramér-Rao bound")


def _draw_marks(axes: Axes, marks: list[dict[str, Any]], hues: dict[Any, dict[str, Any]]) -> None:
    """A mark takes the colour of the curve that it is `like`, and goes if that is absent."""
    for mark in marks:
        if "like" in mark and mark["like"] not in hues:
            continue
        colour = hues.get(mark.get("like"), {"color": "0.2"})["color"]
        if "y" in mark:
            x, y, label = mark["x"], mark["y"], mark["label"]
            axes.plot(x, y, "*", color=colour, mec="k", mew=0.5, ms=12, label=label, zorder=5)
        else:
            axes.axvline(mark["x"], color=colour, linestyle=":", linewidth=1.2, label=mark["label"])


def _label_axes(axes: Axes, x: str, y: str, style: dict[str, Any]) -> None:
    axes.set(xlabel=axis_label(x), ylabel=style.get("y_label", AXIS_LABELS[y]))
    if y == "rate":
        axes.set_ylim(-0.03, 1.03)
    elif y != "mse" and axes.dataLim.ymax > 0:
        axes.set_yscale("log")
    if style.get("log_x"):
        axes.set_xscale("log")
        if x == "k":
            plain_log_ticks(axes.xaxis)
    elif x == "k":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def draw_half_points(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """The 50% point against n, with the fitted exponent beside the claimed one."""
    figure.set_size_inches(7.0, 4.2)
    axes = figure.subplots()
    for label, look in looks(rows).items():
        curve = rows[rows.curve == label]
        points = [(n, *vars(half_point(group)).values()) for n, group in curve.groupby("n")]
        n, k, low, high = np.array(points)[np.isfinite(np.array(points)[:, 1])].T
        slope = exponent(curve)
        fitted = f"exponent {slope.value:.2f} [{slope.low:.2f}, {slope.high:.2f}]"
        fitted = fitted if np.isfinite(slope.value) else "too few points for a fit"
        text = f"{curve_label(curve)}\n{fitted}"
        axes.plot(n, k, label=text, **look)
        axes.fill_between(n, low, high, color=look["color"], alpha=0.2, linewidth=0)
        if label in style.get("slopes", {}) and len(n):
            claimed = style["slopes"][label]
            guide = k[0] * (n / n[0]) ** claimed
            stated = f"paper: exponent {claimed:g}"
            axes.plot(n, guide, ":", color=look["color"], linewidth=0.9, label=stated)
    if axes.dataLim.ymax > 0:
        axes.set(xscale="log", yscale="log")
        plain_log_ticks(axes.yaxis)
    axes.set(xlabel=AXIS_LABELS["n"], ylabel="Sparsity k at 50% success")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.9)


def draw_verdicts(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """What `recover` says of inputs meant to mislead it."""
    is_noisy = rows.snr.notna() | rows.photons.notna() | (rows.hazard == "clipped")
    groups = list(
        rows.groupby(is_noisy.map({False: "Without noise", True: "With noise"}), sort=False)
    )
    figure.set_size_inches(8.0, 2.2 + 0.26 * sum(group.hazard.nunique() for _, group in groups))
    heights = [group.hazard.nunique() for _, group in groups]
    grid = figure.subplots(len(groups), sharex=True, squeeze=False, height_ratios=heights).ravel()
    for axes, (name, group) in zip(grid, groups, strict=True):
        sums = group.groupby("hazard", sort=False)[
            ["trials", "recovered", "ambiguous", "wrong"]
        ].sum()
        parts = {
            '"recovered", and right': (sums.recovered - sums.wrong, BLUE),
            '"ambiguous"': (sums.ambiguous, SKY),
            '"failed"': (sums.trials - sums.recovered - sums.ambiguous, GREY),
            '"recovered", but wrong': (sums.wrong, RED),
        }
        left, names = 0 * sums.trials, [level_label("hazard", each) for each in sums.index]
        for label, (counts, colour) in parts.items():
            bars = axes.barh(names, counts / sums.trials, left=left, color=colour, label=label)
            left = left + counts / sums.trials
        tallies = [f" {row.wrong} of {row.recovered} wrong" for row in sums.itertuples()]
        axes.bar_label(bars, tallies, fontsize=7)
        share = wilson(sums.wrong.sum(), sums.recovered.sum())
        interval = f"{share.value:.2%} [{share.low:.2%}, {share.high:.2%}]"
        axes.set_title(f'{name}: {interval} of the "recovered" are wrong')
        axes.set(xlim=(0, 1.3), xticks=[0, 0.25, 0.5, 0.75, 1])
        axes.invert_yaxis()
        axes.grid(False)
    grid[-1].set_xlabel("Share of trials")
    grid[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
