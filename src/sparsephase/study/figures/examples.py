"""Two kinds of figure that show a recovered signal: "image", a star field, and "crystals".

`draw` calls each with an empty figure and one experiment's rows of `summary.csv` and
`examples.csv`. The latter has a row for each true and each estimated spike of a point's first
trial.
"""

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
from ...signals.alignment import on_common_grid
from ...signals.autocorrelation import roll_up
from ...signals.simulation import field
from .labels import AXIS_LABELS
from .styles import BLACK, BLUE, DASHES, GREEN, ORANGE, RED, Look, assign_looks

# The colour and the marker of each curve of a "crystals" figure, in turn. Shades and dashes cannot
# tell a method's curves apart here, since the dashes show the grade.
_CURVE_LOOKS = [(RED, "o"), (ORANGE, "^"), (BLUE, "s"), (GREEN, "D")]
# The benchmark's grades are easy, medium and hard.
_GRADE_DASHES = dict(zip("EMH", DASHES, strict=False))
# The arrow that marks a mean as a lower bound stands at this many times its height.
_ARROW_HEIGHT_FACTOR = 1.7
# The map of a crystal has this many pixels for each of the trial's, along either axis.
_MAP_OVERSAMPLING = 3
# The map's spectrum is damped by exp(-this · f²), with f in cycles a pixel. More widens the atoms.
_MAP_BLUR_SQUARE_PIXELS = 56


def draw_images(figure: Figure, rows: pd.DataFrame, examples: pd.DataFrame | None) -> None:
    """Draw the true and the recovered stars of each point's first trial, a panel for each point.

    A marker's area grows with the star's magnitude.
    """
    if examples is None or rows.width.isna().any():
        raise ValueError("an image figure needs examples.csv, and a width at every point")
    figure.set_size_inches(max(6.0, 3.6 * len(rows)), 4.9)
    grid = figure.subplots(1, len(rows), squeeze=False).ravel()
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
    grid[0].legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)


def _as_image(spikes: pd.DataFrame, shape: tuple[int, int]) -> Array:
    """Turn rows of `examples.csv`, whose index runs along the unrolled image, into that image."""
    return roll_up(spikes["index"].to_numpy(int), spikes.magnitude.to_numpy(float), shape)


def draw_crystals(
    figure: Figure, rows: pd.DataFrame, style: dict[str, Any], examples: pd.DataFrame | None
) -> None:
    """Draw iterations and time against the number of atoms, and the map of one plane crystal.

    The style's `published` has, for each grade, pairs of a number of atoms and the decimal
    logarithm of RRR's published iterations.
    """
    figure.set_size_inches(12.5, 5.0)
    iteration_axes, time_axes, map_axes = figure.subplots(1, 3)
    looks = {
        curve: look | {"marker": marker, "color": colour}
        for (curve, look), (colour, marker) in zip(assign_looks(rows).items(), cycle(_CURVE_LOOKS))
    }
    _draw_effort(iteration_axes, rows, "iterations", looks)
    _draw_effort(time_axes, rows, "mean_seconds", looks)
    entries = {
        curve: Line2D([], [], **look | {"linestyle": "", "ms": 5}) for curve, look in looks.items()
    }
    for grade, published in style.get("published", {}).items():
        atoms, logarithms = np.array(published).T
        dash = _GRADE_DASHES[grade]
        iteration_axes.plot(
            atoms, 10**logarithms, color=BLACK, linestyle=dash, marker=".", linewidth=0.7
        )
        entries["RRR, published"] = Line2D([], [], color=BLACK, marker=".", linestyle="")
    for grade, dash in _GRADE_DASHES.items():
        entries[f"grade {grade}"] = Line2D([], [], color="0.4", linestyle=dash)
    if (rows.successes < rows.trials).any():
        entries["some unsolved: a lower bound"] = Line2D(
            [], [], color="0.4", marker="$↑$", linestyle=""
        )
    figure.legend(entries.values(), entries, loc="outside right center")
    _draw_density(map_axes, examples)


def _draw_effort(axes: Axes, rows: pd.DataFrame, y: str, looks: dict[Any, Look]) -> None:
    """Draw the mean `y` against the number of atoms, with a line for each curve and grade."""
    for (curve, grade), line in rows.groupby(["curve", "grade"]):
        look = looks[curve] | {"linestyle": _GRADE_DASHES[str(grade)], "ms": 4}
        axes.plot(line.k, line[y], **look, linewidth=0.9)
        averaged = line[line.trials > 1]
        axes.vlines(averaged.k, averaged[f"{y}_low"], averaged[f"{y}_high"], look["color"], lw=0.6)
        unsolved = line[line.successes < line.trials]
        heights = _ARROW_HEIGHT_FACTOR * unsolved[y]
        axes.plot(unsolved.k, heights, linestyle="", marker="$↑$", color=look["color"])
    axes.set(xlabel="Atoms", ylabel=AXIS_LABELS[y], yscale="log")


def _draw_density(axes: Axes, examples: pd.DataFrame | None) -> None:
    """Draw the located atoms of the largest example as blurred spots, if there is an example."""
    axes.set_axis_off()
    if examples is None or examples.empty:
        return
    atoms = examples[(examples.signal == "estimate") & (examples.k == examples.k.max())]
    # Several examples may have that k. The first k rows are those of the first.
    atoms = atoms.iloc[: int(atoms.k.iloc[0])]
    side = _MAP_OVERSAMPLING * int(atoms.n.iloc[0])
    positions = _MAP_OVERSAMPLING * atoms[["index", "column"]].to_numpy()
    spectrum = field(positions, atoms.magnitude.to_numpy(), (side, side))
    blur = np.exp(-_MAP_BLUR_SQUARE_PIXELS * radii((side, side)) ** 2)
    axes.imshow(fft.ifftn(spectrum * blur).real, cmap="cividis")
    axes.set_title(f"{len(atoms)} atoms, as located")
