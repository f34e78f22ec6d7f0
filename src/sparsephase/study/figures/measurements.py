"""Figure 24 and `measurements.csv`: real measurements, with the sources that `locate` finds.

Unlike the other figures, this one runs the solver itself, since no table stores the fits that it
shows. The rule `plot_measurements` calls `render_measurements`, and `make verify` replays single
rows through `locate_measurement`. An *entry* is one value of the config key `measurements`.
"""

import math
import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...formats.decoders.opening import read_bytes
from ...formats.flags import Reading
from ...numerics import fft
from ...reports.locate_report import LocateReport, locate_file
from ...reports.source_plot import Profile, profile_of
from ..running.storage import Row
from ..tables.summary import write_csv
from .page import PAGE_INCHES, finish, legend_of, save
from .styles import BLUE, GREEN, RED, theme

_CAPTION = (
    "locate is told only the kind of data, and any band to keep. Titles give the gap of the two "
    "strongest sources with its standard error, and in brackets "
    "the expected one. Two-dimensional data is averaged along "
    "the fringes, and a line of very many fringes is folded onto two of them. "
    "Bars are the standard errors of those averages."
)
_PANELS_PER_ROW = 3
# A profile with more points than this gets small dots and a thin line, which hide less of it.
_MAX_POINTS_FOR_LARGE_DOTS = 1000
# A row gives the gap of the two strongest sources only if there are at most this many in all.
_MAX_SOURCES_FOR_SEPARATION = 8


def render_measurements(
    folder: str, entries: dict[str, Any], pictures: list[str], table: str
) -> None:
    """Run `locate` on each entry's file in `folder`, and write the table and the figure.

    The CSV file `table` gets a row for each entry that is not null. The figure, which is saved to
    each of `pictures`, gets a panel for each one that has a fit.
    """
    found = {name: locate_measurement(folder, entry) for name, entry in entries.items() if entry}
    write_csv(pd.DataFrame({"name": name} | row for name, (_, row) in found.items()), table)
    fitted = [
        (name, report.solution.model, row)
        for name, (report, row) in found.items()
        if report and report.solution
    ]
    lines = max(math.ceil(len(fitted) / _PANELS_PER_ROW), 1)
    with theme():
        figure = Figure(figsize=(1.5 * PAGE_INCHES, 2.2 * lines), layout="constrained")
        grid = figure.subplots(lines, _PANELS_PER_ROW, squeeze=False).ravel()
        for axes, (name, model, row) in zip(grid, fitted, strict=False):
            _draw_profile(axes, name, profile_of(model), row)
        for spare in grid[len(fitted) :]:
            spare.set_axis_off()
        legend = legend_of(grid[0])
        finish(figure, "Real measurements, and the sources found in them", legend, _CAPTION)
        save(figure, pictures)


def _draw_profile(axes: Axes, name: str, profile: Profile, row: Row) -> None:
    """Draw one measurement, its fit and its envelope, under a title that gives the result."""
    size = 1.5 if len(profile.data) > _MAX_POINTS_FOR_LARGE_DOTS else 4
    places = profile.places
    axes.plot(places, profile.data, ".", color=BLUE, ms=size, label="data", rasterized=True)
    if profile.errors is not None:
        low, high = profile.data - profile.errors, profile.data + profile.errors
        axes.vlines(places, low, high, color=BLUE, linewidth=0.5)
    axes.plot(places, profile.fit, color=RED, lw=0.2 * size, label="fit")
    axes.plot(places, profile.envelope, color=GREEN, lw=1, label="envelope")
    x_label = profile.x_label
    if row["unit"] and not profile.is_folded:
        x_label = _with_reciprocal_unit(x_label, row["unit"])
    axes.set(title=f"{name}\n{_result_in_words(row)}", xlabel=x_label, ylabel=profile.y_label)
    axes.set_yscale("log" if profile.is_steep else "linear")
    axes.locator_params("x", nbins=5)


def _result_in_words(row: Row) -> str:
    """Describe a row: its status, its number of sources, and any gap beside the expected one."""
    words = f"{row['status']}, k = {row['k']}"
    if "separation" in row and row["status"] != "failed":
        error = float(f"{row['error']:.2g}")  # two digits, but 120 and not 1.2e+02
        words += f": {row['separation']:.5g} ± {error:g} {row['unit'] or ''}"
        if row["expected"]:
            words += f" ({row['expected']:g})"
    return words


def _with_reciprocal_unit(label: str, unit: str) -> str:
    """Label the data's axis, given the `unit` of the sources: "nm" gives "Frequency (1/nm)"."""
    if unit.startswith("/"):  # the sources are frequencies, so the data lies along a screen
        return f"Position ({unit[1:]})"
    # A word loses its plural, as "pixels" does, but a symbol such as "mas" stays whole.
    unit = re.sub(r"(?<=\w{3})s$", "", unit)
    return f"{label} (1/{unit})"


def locate_measurement(folder: str, entry: dict[str, Any]) -> tuple[LocateReport | None, Row]:
    """Run `locate` on one entry's file in `folder`, on one core.

    Returns the report, and the entry's row of `measurements.csv`. Its `separation`, `error` and
    `ratio` describe the two strongest sources, and `seconds` is processor time. For a missing or
    unreadable file the report is None, and the row has the status "bad input" and the cause.
    """
    entry = _choose_original_or_copy(folder, entry)
    path = Path(folder, entry["file"])
    start = time.process_time()
    row = {"file": entry["file"], "expected": entry.get("expected"), "unit": entry.get("unit")}
    flags = {name: entry[name] for name in ("kind", "variable", "axis", "band") if name in entry}
    try:
        if entry.get("frames"):
            report = _locate_in_frames(path, Reading(**flags), **entry["frames"])
        else:
            report = locate_file(path, Reading(**flags), workers=1)
    except ValueError as reason:
        return None, row | {"status": "bad input", "message": str(reason).removeprefix(f"{path}: ")}
    row |= {
        "status": report.status,
        "k": len(report.located.values),
        "message": report.located.message,
    }
    if 1 < row["k"] <= _MAX_SOURCES_FOR_SEPARATION:
        offset, errors, ratio = report.separations()[0]
        row |= {"separation": np.linalg.norm(offset), "error": errors.max(), "ratio": ratio}
    return report, row | {"seconds": time.process_time() - start}


def _choose_original_or_copy(folder: str, entry: dict[str, Any]) -> dict[str, Any]:
    """Return the entry, with the keys under its `converted` applied if that copy is to be read.

    The copy is read if the entry's own `file` names it, or if the folder lacks the original.
    """
    if not (copy := entry.get("converted")):
        return entry
    has_original = Path(folder, entry["file"]).is_file()
    has_copy = Path(folder, copy["file"]).is_file()
    if entry["file"] == copy["file"] or (has_copy and not has_original):
        return entry | {"frames": None} | copy
    return entry


def _locate_in_frames(path: Path, reading: Reading, shape: list[int], dtype: str) -> LocateReport:
    """Locate the sources in the mean power spectrum of a camera's frames, which have no header."""
    data = read_bytes(path)
    if not data or len(data) % (np.prod(shape) * np.dtype(dtype).itemsize):
        raise ValueError(f"{len(data)} bytes are no whole number of {shape} frames of {dtype}")
    frames = np.frombuffer(data, dtype).reshape(-1, *shape)
    power = sum(np.abs(fft.fftn(frame.astype(float))) ** 2 for frame in frames) / len(frames)
    with tempfile.TemporaryDirectory() as folder:
        power_file = Path(folder, "power.npy")
        np.save(power_file, power)
        return locate_file(power_file, replace(reading, layout="natural"), workers=1)
