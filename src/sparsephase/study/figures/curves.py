"""Three kinds of figure that show the summary's rates and averages.

They are "curves", "half-point" and "verdicts". `draw` calls each with an empty figure, and with the
rows and the style that `add_axis_columns` returned.
"""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from ..tables.statistics import at_tolerance, exponent, half_point, wilson
from ..tables.summary import TOLERANCES
from .axes import as_list, panel_grid, require_columns, unshown_keys
from .labels import AXIS_LABELS, OPTION_PREFIX, axis_label, curve_label, level_label, panel_title
from .styles import BLUE, DASHES, GREY, RED, SKY, Look, assign_looks

# A column of empty texts. Grouping by it gives one group, where a style has no dashes or no panels.
_CONSTANT_COLUMN = "_same"
# For each measure that has a Cramér-Rao bound, the column that holds it.
_BOUND_COLUMNS = {"error": "bound", "mse": "mse_bound"}


def draw_curves(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """Draw one or more measures against one key, with their 95% intervals.

    The style's `hue` sets the colour of a line, its `style` the dashes, and its `panels` the panel.
    Raises `MissingColumnError` if the summary lacks a measure.
    """
    x = style.get("x", "k")
    hue = style.get("hue", "curve")
    dash = style.get("style", _CONSTANT_COLUMN)
    panel_keys = as_list(style.get("panels", []))
    measures = as_list(style.get("y", "rate"))
    require_columns(rows, [*measures, *(f"{y}_low" for y in measures if y != "rate")])
    if "tolerance" in panel_keys:
        require_columns(rows, [f"within_{limit:g}" for limit in TOLERANCES])
        rows = pd.concat(at_tolerance(rows, limit) for limit in TOLERANCES)
    rows = rows.assign(**{_CONSTANT_COLUMN: ""})

    unshown = unshown_keys(rows, [hue, dash, *panel_keys], _keys_along_line(x, rows))
    panel_keys = [*panel_keys, *unshown] or [_CONSTANT_COLUMN]
    panels = [
        (y, levels, panel)
        for y in measures
        for levels, panel in rows.groupby(panel_keys, dropna=False)
    ]
    grid, legend_axes = panel_grid(figure, len(panels), share_y=len(measures) == 1)
    looks = assign_looks(rows, hue)
    dashes = dict(zip(rows[dash].unique(), cycle(DASHES), strict=False))
    line_keys = list(dict.fromkeys(["curve", hue, dash]))

    for axes, (y, levels, panel) in zip(grid, panels, strict=True):
        for _, line in panel.groupby(line_keys, dropna=False):
            look = looks[line[hue].iloc[0]]
            if len(dashes) > 1:
                look = look | {"linestyle": dashes[line[dash].iloc[0]]}
            _draw_line(axes, line.sort_values(x), x, y, look, style.get("intervals") == "bars")
        _draw_marks(axes, style.get("marks", []), looks)
        _label_axes(axes, x, y, style)
        names = style.get("names", {})
        axes.set_title(panel_title(panel_keys, tuple(names.get(each, each) for each in levels)))
        if len(measures) == 1 and not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")

    # The legend has the colours, then the dashes, and then the bounds and marks of any panel.
    entries = {}
    for level, look in looks.items():
        entries[_legend_name(rows, hue, level)] = Line2D([], [], **look)
    if len(dashes) > 1:
        for level, linestyle in dashes.items():
            entries[_legend_name(rows, dash, level)] = Line2D([], [], color="0.3", ls=linestyle)
    for axes in grid:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    legend_axes.legend(
        entries.values(), entries, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3
    )


def _legend_name(rows: pd.DataFrame, key: str, level: Any) -> str:
    return curve_label(rows[rows.curve == level]) if key == "curve" else level_label(key, level)


def _keys_along_line(x: str, rows: pd.DataFrame) -> list[str]:
    """Return the keys that may vary along a line: `x`, and any size that changes with it."""
    if x == "k/n":
        return [x, "k"]
    sizes = ("n", "m", "k", "inserted")
    others = [name for name in sizes if name != x and rows[name].nunique() > 1]
    tied = [name for name in others if (rows.groupby(["curve", name])[x].nunique() == 1).all()]
    return [x, *tied]


def _draw_line(axes: Axes, line: pd.DataFrame, x: str, y: str, look: Look, has_bars: bool) -> None:
    """Draw one line, its intervals as a band or as bars, and any bound on its measure."""
    prefix = "ci" if y == "rate" else y
    low, high = line[f"{prefix}_low"], line[f"{prefix}_high"]
    # A curve without the swept option was measured once and repeated, so it gets a single marker.
    is_repeated = x.startswith(OPTION_PREFIX) and line.is_repeated.all()
    axes.plot(line[x], line[y], **look | ({"markevery": [-1]} if is_repeated else {}))
    if not has_bars and len(line) > 1:
        axes.fill_between(line[x], low, high, color=look["color"], alpha=0.15, linewidth=0)
    else:
        axes.vlines(line[x], low, high, color=look["color"], linewidth=0.8)
    if y in ("lifted_error", "frobenius_error"):
        label = f"bound 4kη, k = {line.k.iloc[0]}"
        axes.plot(line[x], 4 * line.k * line.eta, "--", color=look["color"], label=label)
        label = f"largest error, k = {line.k.iloc[0]}"
        axes.plot(line[x], line[f"{y}_max"], "_", color=look["color"], ms=9, mew=1.4, label=label)
    bound = _BOUND_COLUMNS.get(y)
    if bound in line and line[bound].notna().any():
        axes.plot(line[x], line[bound], "k--", linewidth=0.8, label="Cramér-Rao bound")


def _draw_marks(axes: Axes, marks: list[dict[str, Any]], looks: dict[Any, Look]) -> None:
    """Draw each of a style's marks: a star if it has a `y`, and otherwise a vertical line.

    A mark takes the colour of the curve that it is `like`, and is left out if that curve is absent.
    """
    for mark in marks:
        if "like" in mark and mark["like"] not in looks:
            continue
        colour = looks.get(mark.get("like"), {"color": "0.2"})["color"]
        if "y" in mark:
            star: Look = {"color": colour, "mec": "k", "mew": 0.5, "ms": 12, "zorder": 5}
            axes.plot(mark["x"], mark["y"], "*", label=mark["label"], **star)
        else:
            axes.axvline(mark["x"], color=colour, linestyle=":", linewidth=1.2, label=mark["label"])


def _label_axes(axes: Axes, x: str, y: str, style: dict[str, Any]) -> None:
    """Set the labels, scales and ticks of one panel."""
    axes.set(xlabel=axis_label(x), ylabel=style.get("y_label", AXIS_LABELS[y]))
    if y == "rate":
        axes.set_ylim(-0.03, 1.03)
    elif y == "error_over_stated":
        axes.axhline(1, color="k", linewidth=0.8)
        axes.set_ylim(bottom=0)
    elif y != "mse" and axes.dataLim.ymax > 0:  # mse is in decibels, and so logarithmic already
        axes.set_yscale("log")
    if style.get("log_x"):
        axes.set_xscale("log")
        if x == "k":
            _set_plain_log_ticks(axes.xaxis)
    elif x == "k":
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def _set_plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with numbers such as 20 and 50, in place of powers of ten."""
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 10 * low else range(1, 10)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def draw_half_points(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """Draw the k at which half the trials succeed against n, and state the fitted exponent.

    The style's `slopes` gives, for some curves, the exponent that the paper claims. Each is drawn
    as a dotted line through that curve's first point.
    """
    figure.set_size_inches(7.0, 4.2)
    axes = figure.subplots()
    for label, look in assign_looks(rows).items():
        curve = rows[rows.curve == label]
        intervals = {n: half_point(group) for n, group in curve.groupby("n")}
        points = np.array([(n, each.value, each.low, each.high) for n, each in intervals.items()])
        n, k, low, high = points[np.isfinite(points[:, 1])].T
        slope = exponent(curve)
        if np.isfinite(slope.value):
            fitted = f"exponent {slope.value:.2f} [{slope.low:.2f}, {slope.high:.2f}]"
        else:
            fitted = "too few points for a fit"
        axes.plot(n, k, label=f"{curve_label(curve)}\n{fitted}", **look)
        axes.fill_between(n, low, high, color=look["color"], alpha=0.2, linewidth=0)
        if label in style.get("slopes", {}) and len(n):
            claimed = style["slopes"][label]
            guide = k[0] * (n / n[0]) ** claimed
            guide_label = f"paper: exponent {claimed:g}"
            axes.plot(n, guide, ":", color=look["color"], linewidth=0.9, label=guide_label)
    if axes.dataLim.ymax > 0:
        axes.set(xscale="log", yscale="log")
        _set_plain_log_ticks(axes.yaxis)
    axes.set(xlabel=AXIS_LABELS["n"], ylabel="Sparsity k at 50% success")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.9)


def draw_verdicts(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """Draw the statuses that `recover` gave to hazards, which are inputs meant to mislead it.

    Each hazard is a stacked bar. Those with noise and those without have a panel each. No key of
    `style` applies.
    """
    is_noisy = rows.snr.notna() | rows.photons.notna() | (rows.hazard == "clipped")
    panel_names = is_noisy.map({False: "Without noise", True: "With noise"})
    panels = list(rows.groupby(panel_names, sort=False))
    bar_counts = [panel.hazard.nunique() for _, panel in panels]
    figure.set_size_inches(8.0, 2.2 + 0.26 * sum(bar_counts))
    grid = figure.subplots(
        len(panels), sharex=True, squeeze=False, height_ratios=bar_counts
    ).ravel()
    for axes, (name, panel) in zip(grid, panels, strict=True):
        _draw_verdict_bars(axes, name, panel)
    grid[-1].set_xlabel("Share of trials")
    grid[0].legend(loc="upper left", bbox_to_anchor=(1, 1))


def _draw_verdict_bars(axes: Axes, panel_name: object, rows: pd.DataFrame) -> None:
    """Draw a bar for each hazard. The title gives the share of the "recovered" that are wrong."""
    sums = rows.groupby("hazard", sort=False)[["trials", "recovered", "ambiguous", "wrong"]].sum()
    segments = {
        '"recovered", and right': (sums.recovered - sums.wrong, BLUE),
        '"ambiguous"': (sums.ambiguous, SKY),
        '"failed"': (sums.trials - sums.recovered - sums.ambiguous, GREY),
        '"recovered", but wrong': (sums.wrong, RED),
    }
    hazards = [level_label("hazard", hazard) for hazard in sums.index]
    left = pd.Series(0, sums.index)
    for label, (counts, colour) in segments.items():
        bars = axes.barh(hazards, counts / sums.trials, left=left, color=colour, label=label)
        left = left + counts / sums.trials
    # The tallies follow the last segment. The x axis runs past 1 to make room for them.
    tallies = [f" {row.wrong} of {row.recovered} wrong" for row in sums.itertuples()]
    axes.bar_label(bars, tallies, fontsize=7)
    share = wilson(sums.wrong.sum(), sums.recovered.sum())
    interval = f"{share.value:.2%} [{share.low:.2%}, {share.high:.2%}]"
    axes.set_title(f'{panel_name}: {interval} of the "recovered" are wrong')
    axes.set(xlim=(0, 1.3), xticks=[0, 0.25, 0.5, 0.75, 1])
    axes.invert_yaxis()
    axes.grid(False)
