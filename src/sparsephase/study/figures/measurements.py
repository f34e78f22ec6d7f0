"""Real measurements with their fits. Unlike the other figures, this one runs `locate` itself."""

import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...formats.decoders.opening import read_bytes
from ...formats.flags import Reading
from ...numerics import fft
from ...reports.locate_report import LocateReport, locate_file
from ...reports.source_plot import profile_of
from ..running.storage import Row
from ..tables.summary import write_csv
from .styles import BLUE, GREEN, RED, entitle, save, theme

_CAPTION = (
    "locate is told only the kind of data, and any band to keep. Titles give the gap of the two "
    "strongest sources with its standard error, and in brackets "
    "the expected one. Two-dimensional data is averaged along "
    "the fringes, and a line of very many fringes is folded onto two of them. "
    "Bars are the standard errors of those averages."
)


def render_measurements(
    folder: str, entries: dict[str, Any], pictures: list[str], table: str
) -> None:
    found = {name: locate_measurement(folder, entry) for name, entry in entries.items() if entry}
    write_csv(pd.DataFrame({"name": name} | row for name, (_, row) in found.items()), table)
    fitted = [(name, f.solution.model, row) for name, (f, row) in found.items() if f and f.solution]
    lines = len(fitted) // 3 + 1
    with theme():
        figure = Figure(figsize=(11.5, 0.8 + 2.3 * lines), layout="constrained")
        grid = figure.subplots(lines, 3, squeeze=False).ravel()
        for axes, (name, model, row) in zip(grid, fitted, strict=False):
            profile = profile_of(model)
            size = 1.5 if len(profile.data) > 1000 else 4
            places = profile.places
            axes.plot(places, profile.data, ".", color=BLUE, ms=size, label="data", rasterized=True)
            if profile.errors is not None:
                ends = profile.data - profile.errors, profile.data + profile.errors
                axes.vlines(profile.places, *ends, color=BLUE, linewidth=0.5)
            axes.plot(profile.places, profile.fit, color=RED, lw=0.2 * size, label="fit")
            axes.plot(profile.places, profile.envelope, color=GREEN, lw=1, label="envelope")
            verdict = f"{row['status']}, k = {row['k']}"
            if "separation" in row and row["status"] != "failed":
                error = float(f"{row['error']:.2g}")
                verdict += f": {row['separation']:.5g} ± {error:g} {row['unit'] or ''}"
                verdict += f" ({row['expected']:g})" if row["expected"] else ""
            # A word loses its plural, as "pixels" does, but a symbol such as "mas" stays whole.
            unit = re.sub(r"(?<=\w{3})s$", "", row["unit"] or "")
            per = unit[1:] if unit.startswith("/") else f"1/{unit}"
            x_label = (
                f"{profile.x_label} ({per})" if unit and not profile.is_folded else profile.x_label
            )
            axes.set(title=f"{name}\n{verdict}", xlabel=x_label, ylabel=profile.y_label)
            axes.set_yscale("log" if profile.is_steep else "linear")
            axes.locator_params("x", nbins=5)
        for spare in grid[len(fitted) :]:
            spare.set_axis_off()
        grid[-1].legend(*grid[0].get_legend_handles_labels(), loc="center", markerscale=3)
        entitle(figure, "Real measurements, and the sources found in them", _CAPTION)
    save(figure, pictures)


def locate_measurement(folder: str, entry: dict[str, Any]) -> tuple[LocateReport | None, Row]:
    """The finding and its row of the table. A missing or unreadable file is only that row."""
    entry = _as_at_hand(folder, entry)
    path, start = Path(folder, entry["file"]), time.process_time()
    row = {"file": entry["file"], "expected": entry.get("expected"), "unit": entry.get("unit")}
    flags = {name: entry[name] for name in ("kind", "variable", "axis", "band") if name in entry}
    try:
        if entry.get("frames"):
            finding = _locate_in_frames(path, Reading(**flags), **entry["frames"])
        else:
            finding = locate_file(path, Reading(**flags), workers=1)
    except ValueError as reason:
        return None, row | {"status": "bad input", "message": str(reason).removeprefix(f"{path}: ")}
    row |= {
        "status": finding.status,
        "k": len(finding.located.values),
        "message": finding.located.message,
    }
    if 1 < row["k"] <= 8:
        offset, errors, ratio = finding.separations()[0]
        row |= {"separation": np.linalg.norm(offset), "error": errors.max(), "ratio": ratio}
    return finding, row | {"seconds": time.process_time() - start}


def _as_at_hand(folder: str, entry: dict[str, Any]) -> dict[str, Any]:
    """Apply the keys under `converted`, if the entry names that copy or the folder has no other."""
    if not (copy := entry.get("converted")):
        return entry
    has_original, has_copy = (Path(folder, each["file"]).is_file() for each in (entry, copy))
    is_used = entry["file"] == copy["file"] or (has_copy and not has_original)
    return entry | {"frames": None} | copy if is_used else entry


def _locate_in_frames(path: Path, reading: Reading, shape: list[int], dtype: str) -> LocateReport:
    """Locate the sources in the mean power spectrum of a camera's frames, which have no header."""
    data = read_bytes(path)
    if not data or len(data) % (np.prod(shape) * np.dtype(dtype).itemsize):
        raise ValueError(f"{len(data)} bytes are no whole number of {shape} frames of {dtype}")
    frames = np.frombuffer(data, dtype).reshape(-1, *shape)
    power = sum(np.abs(fft.fftn(frame.astype(float))) ** 2 for frame in frames) / len(frames)
    with tempfile.TemporaryDirectory() as folder:
        np.save(spectrum := Path(folder, "power.npy"), power)
        return locate_file(spectrum, replace(reading, layout="natural"), workers=1)
