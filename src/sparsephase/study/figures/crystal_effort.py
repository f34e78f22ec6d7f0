"""The kind of figure "crystals": the effort of solving the benchmark's crystals, by grade."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..tables.labels import AXIS_LABELS, curve_label
from .page import Legend, panel_grid
from .styles import BLUE, Look, assign_looks

_GRADES = {"E": "Easy", "M": "Medium", "H": "Hard"}
_PUBLISHED: Look = {"color": BLUE, "marker": ".", "linewidth": 0.8}
_LOWER_BOUND: Look = {"marker": "$↑$", "linestyle": "", "ms": 5, "mew": 0.3}
# The arrow that marks a mean as a lower bound stands at this many times its height.
_ARROW_HEIGHT_FACTOR = 2.2


def draw_crystals(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> Legend:
    """Draw iterations and time against the number of atoms, with a column for each grade.

    The style's `published` has, for each grade, pairs of a number of atoms and the decimal
    logarithm of RRR's published iterations.
    """
    rows = rows.assign(grade=rows.grade.fillna(""))
    grades = sorted(rows.grade.unique(), key="".join(_GRADES).find)
    panels = [(y, grade) for y in ("iterations", "mean_seconds") for grade in grades]
    grid = panel_grid(figure, len(panels), style, share_y="row", columns=len(grades))
    looks = assign_looks(rows)
    legend: Legend = {
        curve_label(rows[rows.curve == curve]): Line2D([], [], **look)
        for curve, look in looks.items()
    }
    for axes, (y, grade) in zip(grid, panels, strict=True):
        for curve, line in rows[rows.grade == grade].groupby("curve"):
            _draw_effort(axes, line, y, looks[curve])
        if y == "iterations" and grade in style.get("published", {}):
            atoms, logarithms = np.array(style["published"][grade]).T
            (legend["RRR, published"],) = axes.plot(atoms, 10**logarithms, **_PUBLISHED)
        axes.set(xlabel=style.get("x_label", "Atoms"), title=_GRADES.get(grade, ""))
        axes.set_yscale("log" if axes.dataLim.ymax > 0 else "linear")
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(AXIS_LABELS[y])
    if (rows.successes < rows.trials).any():
        legend["some unsolved: a lower bound"] = Line2D([], [], color="0.4", **_LOWER_BOUND)
    return legend


def _draw_effort(axes: Axes, line: pd.DataFrame, y: str, look: Look) -> None:
    """Draw one curve's mean `y`, its intervals, and an arrow where some runs were not solved."""
    axes.plot(line.k, line[y], **look | {"ms": 3.5})
    averaged = line[line.trials > 1]
    axes.vlines(averaged.k, averaged[f"{y}_low"], averaged[f"{y}_high"], look["color"], lw=0.6)
    unsolved = line[line.successes < line.trials]
    axes.plot(unsolved.k, _ARROW_HEIGHT_FACTOR * unsolved[y], color=look["color"], **_LOWER_BOUND)
