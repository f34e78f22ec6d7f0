"""Three kinds of figure that show the summary's rates and averages.

They are "curves", "half-point" and "verdicts". `draw` calls each with an empty figure, and with the
rows and the style that `add_axis_columns` returned. Each returns the entries of its legend.
"""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..tables.labels import (
    AXIS_LABELS,
    OPTION_PREFIX,
    axis_label,
    curve_label,
    level_label,
    panel_title,
)
from ..tables.settings import is_noisy_hazard, keys_along_line, unshown_keys
from ..tables.statistics import at_tolerance, exponent, half_point, wilson
from ..tables.summary import TOLERANCES
from .axes import as_list, require_columns
from .page import PAGE_INCHES, Legend, legend_of, panel_grid
from .styles import BLUE, DASHES, GREY, RED, SKY, Look, assign_looks

# A column of empty texts. Grouping by it gives one group, where a style has no dashes or no panels.
_CONSTANT_COLUMN = "_same"
# For each measure that has a Cramér-Rao bound, the column that holds it.
_BOUND_COLUMNS = {"error": "bound", "mse": "mse_bound"}
# In a figure with bars, equal points stand this share of the x axis apart, so as not to overprint.
_DODGE_SHARE = 0.014
_VERDICT_COLOURS = {
    '"recovered", and right': BLUE,
    '"ambiguous"': SKY,
    '"failed"': GREY,
    '"recovered", but wrong': RED,
}


def draw_curves(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> Legend:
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

    unshown = unshown_keys(rows, [hue, dash, *panel_keys], keys_along_line(x, rows))
    panel_keys = [*panel_keys, *unshown] or [_CONSTANT_COLUMN]
    groups = rows.groupby(panel_keys, dropna=False, sort=False)
    panels = [(y, levels, panel) for y in measures for levels, panel in groups]
    grid = panel_grid(figure, len(panels), style, share_y=len(measures) == 1)
    looks = assign_looks(rows, hue)
    dashes = dict(zip(rows[dash].unique(), cycle(DASHES), strict=False))
    has_bars = style.get("intervals") == "bars"

    for axes, (y, levels, panel) in zip(grid, panels, strict=True):
        shown = _dodged(panel, x, y, style.get("log_x", False)) if has_bars else panel
        for _, line in shown.groupby(list(dict.fromkeys(["curve", hue, dash])), dropna=False):
            look = looks[line[hue].iloc[0]]
            if len(dashes) > 1:
                look = look | {"linestyle": dashes[line[dash].iloc[0]]}
            _draw_line(axes, line.sort_values(x), x, y, look, has_bars)
        _draw_marks(axes, style.get("marks", []), looks)
        _label_axes(axes, x, y, style)
        axes.set_title(panel_title(panel_keys, levels, style))
        if len(measures) == 1 and not axes.get_subplotspec().is_first_col():
            axes.set_ylabel("")

    # The legend has the colours, then the dashes, and then the bounds and marks of any panel.
    legend: Legend = {}
    for level, look in looks.items():
        legend[_legend_name(rows, hue, level)] = Line2D([], [], **look)
    if len(dashes) > 1:
        for level, linestyle in dashes.items():
            legend[_legend_name(rows, dash, level)] = Line2D([], [], color="0.3", ls=linestyle)
    for axes in grid:
        legend |= legend_of(axes)
    return legend


def _dodged(panel: pd.DataFrame, x: str, y: str, is_log: bool) -> pd.DataFrame:
    """Return the rows with those that share both x and y moved slightly apart along x."""
    if not pd.api.types.is_numeric_dtype(panel[x]):
        return panel
    equal = panel.groupby([x, y], dropna=False)[x]
    shares = _DODGE_SHARE * (equal.cumcount() - (equal.transform("size") - 1) / 2)
    places = panel[x]
    if is_log:
        return panel.assign(**{x: places * (places.max() / places[places > 0].min()) ** shares})
    return panel.assign(**{x: places + shares * (places.max() - places.min())})


def _legend_name(rows: pd.DataFrame, key: str, level: Any) -> str:
    return curve_label(rows[rows.curve == level]) if key == "curve" else level_label(key, level)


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
        axes.vlines(line[x], low, high, color=look["color"], linewidth=0.7, alpha=0.6)
    if y in ("lifted_error", "frobenius_error"):
        # Each is drawn in the line's colour, and stands in the legend once, in grey.
        for label, heights, form in (
            ("the bound 4kη", 4 * line.k * line.eta, "--"),
            ("the largest error", line[f"{y}_max"], "x"),
        ):
            axes.plot(line[x], heights, form, color=look["color"], ms=5, mew=1)
            axes.plot([], [], form, color="0.3", ms=5, mew=1, label=label)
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
            star: Look = {"color": colour, "mec": "k", "mew": 0.5, "ms": 10, "zorder": 5}
            axes.plot(mark["x"], mark["y"], "*", label=mark["label"], **star)
        else:
            axes.axvline(mark["x"], color=colour, linestyle=":", linewidth=1.2, label=mark["label"])


def _label_axes(axes: Axes, x: str, y: str, style: dict[str, Any]) -> None:
    """Set the labels, scales and ticks of one panel."""
    axes.set(
        xlabel=style.get("x_label", axis_label(x)), ylabel=style.get("y_label", AXIS_LABELS[y])
    )
    if y == "rate":
        axes.set_ylim(-0.03, 1.03)
    elif y == "error_over_stated":
        axes.axhline(1, color="k", linewidth=0.8)
        axes.set_ylim(bottom=0)
    elif y != "mse" and axes.dataLim.ymax > 0:  # mse is in decibels, and so logarithmic already
        axes.set_yscale("log")
    if style.get("log_x"):
        axes.set_xscale("log")
    elif x == "k":
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def draw_half_points(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> Legend:
    """Draw the k at which half the trials succeed against n, and state the fitted exponent.

    The style's `slopes` gives, for some curves, the exponent that the paper claims. Each is drawn
    as a thin line through that curve's first point.
    """
    (axes,) = panel_grid(figure, 1, style, share_y=False)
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
            axes.plot(n, guide, color=look["color"], linewidth=0.6, alpha=0.6, label=guide_label)
    if axes.dataLim.ymax > 0:
        axes.set(xscale="log", yscale="log")
    axes.set_xlabel(style.get("x_label", AXIS_LABELS["n"]))
    axes.set_ylabel(style.get("y_label", "Sparsity k at 50% success"))
    return legend_of(axes)


def draw_verdicts(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> Legend:
    """Draw the statuses that `recover` gave to hazards, which are inputs meant to mislead it.

    Each hazard is a stacked bar. Those with noise and those without have a panel each.
    """
    panel_names = is_noisy_hazard(rows).map({False: "Without noise", True: "With noise"})
    panels = list(rows.groupby(panel_names, sort=False))
    bar_counts = [panel.hazard.nunique() for _, panel in panels]
    figure.set_size_inches(style.get("width", PAGE_INCHES), 1.0 + 0.24 * sum(bar_counts))
    grid = figure.subplots(
        len(panels), sharex=True, squeeze=False, height_ratios=bar_counts
    ).ravel()
    for axes, (name, panel) in zip(grid, panels, strict=True):
        _draw_verdict_bars(axes, name, panel)
    grid[-1].set_xlabel(style.get("x_label", "Share of trials"))
    return {label: Patch(color=colour) for label, colour in _VERDICT_COLOURS.items()}


def _draw_verdict_bars(axes: Axes, panel_name: object, rows: pd.DataFrame) -> None:
    """Draw a bar for each hazard. The title gives the share of the "recovered" that are wrong."""
    sums = rows.groupby("hazard", sort=False)[["trials", "recovered", "ambiguous", "wrong"]].sum()
    failed = sums.trials - sums.recovered - sums.ambiguous
    counts = sums.recovered - sums.wrong, sums.ambiguous, failed, sums.wrong
    names = [
        f"{level_label('hazard', row.Index)}: {row.wrong} of {row.recovered} wrong"
        for row in sums.itertuples()
    ]
    table = pd.DataFrame(dict(zip(_VERDICT_COLOURS, counts, strict=True))).assign(hazard=names)
    sns.histplot(
        table.melt("hazard"),
        y="hazard",
        weights="value",
        hue="variable",
        hue_order=list(_VERDICT_COLOURS)[::-1],
        palette=_VERDICT_COLOURS,
        multiple="fill",
        shrink=0.8,
        alpha=1,
        linewidth=0,
        legend=False,
        ax=axes,
    )
    share = wilson(sums.wrong.sum(), sums.recovered.sum())
    interval = f"{share.value:.2%} [{share.low:.2%}, {share.high:.2%}]"
    axes.set(title=f'{panel_name}: {interval} of the "recovered" are wrong', xlabel="", ylabel="")
    axes.grid(False)
