"""The 50% point against n, with the fitted exponent beside the claimed one."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..statistics import exponent, half_point
from .curves import plain_log_ticks
from .styles import AXIS_LABELS, curve_label, looks


def draw_half_points(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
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
            axes.plot(
                n,
                guide,
                ":",
                color=look["color"],
                linewidth=0.9,
                label=f"paper: exponent {claimed:g}",
            )
    if axes.dataLim.ymax > 0:
        axes.set(xscale="log", yscale="log")
        plain_log_ticks(axes.yaxis)
    axes.set(xlabel=AXIS_LABELS["n"], ylabel="Sparsity k at 50% success")
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), labelspacing=0.9)
