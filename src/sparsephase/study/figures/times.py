"""The kind of figure "time": the share of a point's trials that a method had solved by each time.

`draw` calls `draw_times` with an empty figure, and with the rows and the style that
`add_axis_columns` returned. The times come from the summary's column `success_seconds`.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..tables.labels import curve_label, panel_title
from ..tables.settings import unshown_keys
from .axes import as_list, require_columns
from .page import Legend, panel_grid
from .styles import assign_looks

# Shorter times are drawn at this one. The processor's clock cannot tell them from 0, which has no
# place on a logarithmic axis.
_SHORTEST_SECONDS = 1e-5


def draw_times(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> Legend:
    """Draw a panel for each point, in which a curve's line rises at each stored time of success.

    A line ends at the curve's rate, with its 95% interval. Raises `MissingColumnError` if the
    summary has no such times.
    """
    require_columns(rows, ["success_seconds"])
    panel_keys = as_list(style.get("panels", []))
    # With the curves' names blanked, a key that differs only between curves gets panels too.
    unshown = unshown_keys(rows.assign(curve=""), panel_keys, [])
    panel_keys = [*panel_keys, *unshown] or ["k"]
    panels = list(rows.groupby(panel_keys, dropna=False))
    looks = assign_looks(rows)

    texts = rows.success_seconds.fillna("").astype(str)
    times = texts.map(lambda text: np.maximum(np.array(text.split(), float), _SHORTEST_SECONDS))
    mean_times = rows.mean_seconds.dropna().clip(_SHORTEST_SECONDS)
    all_times = np.r_[np.concatenate(list(times)), mean_times]
    # All lines span the same range, which reaches a factor of two beyond the times at either end.
    start = all_times.min(initial=1) / 2
    end = 2 * all_times.max(initial=_SHORTEST_SECONDS)

    grid = panel_grid(figure, len(panels), style, share_y=True)
    for axes, (levels, panel) in zip(grid, panels, strict=True):
        for index, row in panel.iterrows():
            look = looks[row.curve]
            shares = np.linspace(0, row.rate, len(times[index]) + 1)
            x = np.r_[start, times[index], end]
            y = np.r_[shares, row.rate]
            axes.step(x, y, where="post", markevery=[-1], clip_on=False, **look)
            axes.vlines(end, row.ci_low, row.ci_high, color=look["color"], lw=0.8)
        title = panel_title(panel_keys, levels, style)
        axes.set(xscale="log", ylim=(-0.03, 1.03), title=title)
        axes.set_xlabel(style.get("x_label", "Processor time (s)"))
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(style.get("y_label", "Share solved by then"))
    return {
        curve_label(rows[rows.curve == curve]): Line2D([], [], **look)
        for curve, look in looks.items()
    }
