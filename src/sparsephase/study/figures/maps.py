"""A map of success over two keys, with a panel for each curve."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .axes import keys_left_over, listed
from .styles import AXIS_LABELS, axis_label, curve_label, level_label

_PANELS_A_ROW = 3
# The size of one cell in inches, which has room for its rate and interval.
_CELL_WIDTH = 0.72
_CELL_HEIGHT = 0.5


def draw_map(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    """The rate over `x` and `against`. Without that key, it is `hue`, or else one that varies."""
    import seaborn as sns  # it takes longer to load than any other figure takes to draw

    x, split = style.get("x", "k"), listed(style.get("panels", []))
    free = [x, "k"] if x == "k/n" else [x]
    varying = sorted(keys_left_over(rows, split, free), key=lambda name: name != "snr")
    usual = style["hue"] if style.get("hue", x) not in (x, "curve") else [*varying, "snr"][0]
    y = style.get("against", usual)
    split = ["curve", *split, *keys_left_over(rows, split, [*free, y, *["k"] * (y == "k/n")])]
    split = [name for name in dict.fromkeys(split) if name not in (x, y)] or ["experiment"]
    rows = rows.fillna({"snr": np.inf})
    cell = "{0.rate:.2f}\n[{0.ci_low:.2f}, {0.ci_high:.2f}]"
    rows = rows.assign(text=[cell.format(row) for row in rows.itertuples()])
    across, upwards = (rows[name].drop_duplicates().sort_values() for name in (x, y))

    panels = list(rows.groupby(split, dropna=False, sort=False))
    columns = min(len(panels), _PANELS_A_ROW)
    lines = -(-len(panels) // columns)
    width, height = 0.8 + _CELL_WIDTH * len(across), 0.8 + _CELL_HEIGHT * len(upwards)
    figure.set_size_inches(max(1.2 + columns * width, 6), 1.0 + lines * height)
    grid = figure.subplots(lines, columns, squeeze=False).ravel()
    for axes, (levels, panel) in zip(grid, panels, strict=False):
        # A point can be given twice: as m = 2n, and by default.
        panel = panel.drop_duplicates([x, y])
        rates, texts = (
            panel.pivot(index=y, columns=x, values=name).reindex(upwards[::-1], columns=across)
            for name in ("rate", "text")
        )
        ticks = {"xticklabels": _ticks(rates.columns), "yticklabels": _ticks(rates.index)}
        text = {"annot": texts, "fmt": "", "annot_kws": {"fontsize": 7}}
        sns.heatmap(rates, cmap="cividis", vmin=0, vmax=1, cbar=False, ax=axes, **ticks, **text)
        names = [
            curve_label(panel) if name == "curve" else level_label(name, level)
            for name, level in zip(split, levels, strict=True)
        ]
        axes.set(xlabel=axis_label(x), ylabel=axis_label(y), title=", ".join(names))
        axes.tick_params(axis="y", rotation=0)
        axes.grid(False)
    for spare in grid[len(panels) :]:
        spare.remove()
    figure.colorbar(grid[0].collections[0], ax=grid[: len(panels)], label=AXIS_LABELS["rate"])


def _ticks(levels: pd.Index) -> list[str]:
    return [f"{level:g}" if isinstance(level, float | int) else str(level) for level in levels]
