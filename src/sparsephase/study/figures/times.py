"""Success against time: the share of a point's trials that a method had solved by then."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from .axes import keys_left_over, listed
from .curves import OlderTable, panel_grid
from .styles import curve_label, level_label, looks

# The processor's clock cannot tell shorter times from 0, in seconds.
_SHORTEST = 1e-5


def draw_times(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """A panel for each point. A line rises at each success, and ends at the rate."""
    if "success_seconds" not in rows:
        raise OlderTable("the summary has no column success_seconds: run the workflow to add it")
    split = listed(style.get("panels", []))
    split = [*split, *keys_left_over(rows.assign(curve=""), split, [])] or ["k"]
    panels, styles = list(rows.groupby(split, dropna=False)), looks(rows)
    texts = rows.success_seconds.fillna("").astype(str)
    times = texts.map(lambda text: np.maximum(np.array(text.split(), float), _SHORTEST))
    every = np.r_[np.concatenate(list(times)), rows.mean_seconds.dropna().clip(_SHORTEST)]
    first, last = every.min(initial=1) / 2, 2 * every.max(initial=_SHORTEST)
    grid, legend_axes = panel_grid(figure, len(panels), share_y=True)
    for axes, (levels, panel) in zip(grid, panels, strict=True):
        for index, row in panel.iterrows():
            shares = np.linspace(0, row.rate, len(times[index]) + 1)
            x, y = np.r_[first, times[index], last], np.r_[shares, row.rate]
            axes.step(x, y, where="post", markevery=[-1], clip_on=False, **styles[row.curve])
            axes.vlines(last, row.ci_low, row.ci_high, color=styles[row.curve]["color"], lw=0.8)
        title = ", ".join(level_label(*pair) for pair in zip(split, levels, strict=True))
        axes.set(xscale="log", xlabel="Processor time (s)", ylim=(-0.03, 1.03), title=title)
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(style.get("y_label", "Share solved by then"))
    lines = {
        curve_label(rows[rows.curve == c]): Line2D([], [], **look) for c, look in styles.items()
    }
    legend_axes.legend(
        lines.values(), lines, loc="upper left", bbox_to_anchor=(1, 1), handlelength=3
    )
