"""The kind of figure "image": a recovered star field, beside the true one.

`draw` calls `draw_images` with an empty figure and one experiment's rows of `summary.csv` and
`examples.csv`. The latter has a row for each true and each estimated spike of a point's first
trial.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...numerics.arrays import Array
from ...signals.alignment import on_common_grid
from ...signals.autocorrelation import roll_up
from .page import Legend, legend_of, panel_grid
from .styles import BLUE, RED


def draw_images(
    figure: Figure, rows: pd.DataFrame, style: dict[str, Any], examples: pd.DataFrame | None
) -> Legend:
    """Draw the true and the recovered stars of each point's first trial, a panel for each point.

    A marker's area grows with the star's magnitude.
    """
    if examples is None or rows.width.isna().any():
        raise ValueError("an image figure needs examples.csv, and a width at every point")
    grid = panel_grid(figure, len(rows), style, share_y=False)
    lines, columns = grid[0].get_gridspec().get_geometry()
    figure.set_figheight(lines * (figure.get_figwidth() / columns + 0.2))
    for axes, row in zip(grid, rows.itertuples(), strict=True):
        height, width = int(row.n // row.width), int(row.width)
        same_noise = examples.snr.isna() if np.isnan(row.snr) else examples.snr == row.snr
        spikes = examples[same_noise & (examples.curve == row.curve) & (examples.k == row.k)]
        truth, found = on_common_grid(
            _as_image(spikes[spikes.signal == "truth"], (height, width)),
            _as_image(spikes[spikes.signal == "estimate"], (height, width)),
        )
        area_scale = 90 / (truth.max() or 1.0)
        # `nonzero` gives rows and then columns, and `scatter` takes them the other way round.
        hollow = {"facecolors": "none", "edgecolors": [BLUE], "label": "truth"}
        areas = 12 + area_scale * truth[truth != 0]
        axes.scatter(*np.nonzero(truth)[::-1], s=areas, **hollow)
        solid = {"color": RED, "linewidths": 0, "label": "recovered"}
        areas = 3 + area_scale / 3 * abs(found[found != 0])
        axes.scatter(*np.nonzero(found)[::-1], s=areas, **solid)
        noise = "No noise" if np.isnan(row.snr) else f"{row.snr:g} dB"
        title = f"{noise}: {row.successes} of {row.trials} solved\nmedian error {row.error:.1e}"
        axes.set(xlim=(-5, width + 4), ylim=(height + 4, -5), aspect="equal", title=title)
        axes.set(xlabel="Column", ylabel="Row")
    return legend_of(grid[0])


def _as_image(spikes: pd.DataFrame, shape: tuple[int, int]) -> Array:
    """Turn rows of `examples.csv`, whose index runs along the unrolled image, into that image."""
    return roll_up(spikes["index"].to_numpy(int), spikes.magnitude.to_numpy(float), shape)
