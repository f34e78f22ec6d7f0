"""Figures that show a recovered example: a star field, or a crystal on a plane."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...numerics import fft
from ...numerics.arrays import Array
from ...numerics.waves import radii
from ...signals.alignment import align
from ...signals.autocorrelation import roll_up
from ...signals.simulation import field
from .styles import AXIS_LABELS, BLACK, BLUE, DASHES, GREEN, ORANGE, RED, looks

_LOOKS = [(RED, "o"), (ORANGE, "^"), (BLUE, "s"), (GREEN, "D")]
_GRADES = dict(zip("EMH", DASHES, strict=False))


def draw_images(figure: Figure, rows: pd.DataFrame, examples: pd.DataFrame | None) -> None:
    """True and recovered stars, for the first trial of each point."""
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


def draw_crystals(
    figure: Figure, rows: pd.DataFrame, style: dict[str, Any], examples: pd.DataFrame | None
) -> None:
    """Iterations and time against the number of atoms, and a solved map."""
    figure.set_size_inches(12.5, 5.0)
    iterations, seconds, image = figure.subplots(1, 3)
    curves = {
        curve: look | {"marker": marker, "color": colour}
        for (curve, look), (colour, marker) in zip(looks(rows).items(), cycle(_LOOKS))
    }
    for axes, y in ((iterations, "iterations"), (seconds, "mean_seconds")):
        for (curve, grade), line in rows.groupby(["curve", "grade"]):
            look = curves[curve] | {"linestyle": _GRADES[str(grade)], "ms": 4}
            axes.plot(line.k, line[y], **look, linewidth=0.9)
            seeds = line[line.trials > 1]
            axes.vlines(seeds.k, seeds[f"{y}_low"], seeds[f"{y}_high"], look["color"], lw=0.6)
            short = line[line.successes < line.trials]
            axes.plot(short.k, 1.7 * short[y], linestyle="", marker="$↑$", color=look["color"])
        axes.set(xlabel="Atoms", ylabel=AXIS_LABELS[y], yscale="log")
    entries = {
        curve: Line2D([], [], **look | {"linestyle": "", "ms": 5}) for curve, look in curves.items()
    }
    for grade, published in style.get("published", {}).items():
        atoms, logarithms = np.array(published).T
        iterations.plot(
            atoms, 10**logarithms, color=BLACK, linestyle=_GRADES[grade], marker=".", linewidth=0.7
        )
        entries["RRR, published"] = Line2D([], [], color=BLACK, marker=".", linestyle="")
    entries |= {
        f"grade {grade}": Line2D([], [], color="0.4", linestyle=dash)
        for grade, dash in _GRADES.items()
    }
    if (rows.successes < rows.trials).any():
        entries["some unsolved: a lower bound"] = Line2D(
            [], [], color="0.4", marker="$↑$", linestyle=""
        )
    figure.legend(entries.values(), entries, loc="outside right center")
    _draw_density(image, examples)


def _draw_density(axes: Axes, examples: pd.DataFrame | None) -> None:
    axes.set_axis_off()
    if examples is None or examples.empty:
        return
    found = examples[(examples.signal == "estimate") & (examples.k == examples.k.max())]
    found = found.iloc[: int(found.k.iloc[0])]
    shape = (3 * int(found.n.iloc[0]),) * 2
    spectrum = field(3 * found[["index", "column"]].to_numpy(), found.magnitude.to_numpy(), shape)
    axes.imshow(fft.ifftn(spectrum * np.exp(-56 * radii(shape) ** 2)).real, cmap="cividis")
    axes.set_title(f"{len(found)} atoms, as located")
