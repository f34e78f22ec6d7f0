"""True and recovered stars, for the first trial of each point."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...numerics.arrays import Array
from ...signals.alignment import align
from ...signals.images import roll_up
from .styles import BLUE, RED


def draw_images(figure: Figure, rows: pd.DataFrame, examples: pd.DataFrame | None) -> None:
    if examples is None or rows.width.isna().any():
        raise ValueError("an image figure needs examples.csv, and a width at every point")
    figure.set_size_inches(max(6.0, 3.6 * len(rows)), 4.9)
    grid = figure.subplots(1, len(rows), squeeze=False).ravel()
    for axes, row in zip(grid, rows.itertuples(), strict=True):
        shape = int(row.n // row.width), int(row.width)
        same_noise = examples.snr.isna() if np.isnan(row.snr) else examples.snr == row.snr
        spikes = examples[same_noise & (examples.curve == row.curve) & (examples.k == row.k)]
        truth, found = (_image(spikes[spikes.signal == s], shape) for s in ("truth", "estimate"))
        truth, found = align(truth, found)
        size = 90 / (truth.max() or 1.0)
        hollow = {"facecolors": "none", "edgecolors": [BLUE], "label": "truth"}
        axes.scatter(*np.nonzero(truth)[::-1], s=12 + size * truth[truth != 0], **hollow)
        solid = {"color": RED, "linewidths": 0, "label": "recovered"}
        axes.scatter(*np.nonzero(found)[::-1], s=3 + size / 3 * abs(found[found != 0]), **solid)
        noise = "No noise" if np.isnan(row.snr) else f"{row.snr:g} dB"
        title = f"{noise}: {row.successes} of {row.trials} solved\nmedian error {row.error:.1e}"
        axes.set(xlim=(-5, shape[1] + 4), ylim=(shape[0] + 4, -5), aspect="equal", title=title)
        axes.set(xlabel="Column", ylabel="Row")
    grid[0].legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)


def _image(spikes: pd.DataFrame, shape: tuple[int, int]) -> Array:
    return roll_up(spikes["index"].to_numpy(int), spikes.magnitude.to_numpy(float), shape)
