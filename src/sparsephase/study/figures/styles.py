"""Colours, markers and labels that the figures share."""

import json
from itertools import cycle
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd

AXIS_LABELS = {
    "n": "Length n",
    "k": "Sparsity k",
    "k/n": "Sparsity over length, k/n",
    "snr": "SNR (dB)",
    "eta": "Noise bound η",
    "photons": "Photons a bin",
    "deviation": "Error of a distance, over a span of 1",
    "rate": "Probability of success",
    "error": "Median relative error",
    "lifted_error": "Median ‖X − x x*‖₂",
    "seconds": "Median time (s)",
    "mean_seconds": "Mean time (s)",
    "iterations": "Mean iterations",
}
_LEVELS = {
    "n": "n = {:.10g}",
    "k": "k = {:.10g}",
    "deleted": "c = {:.10g}",
    "eta": "η = {:.10g}",
    "snr": "SNR = {:.10g}",
    "inserted": "inserted = {:.10g}",
    "photons": "photons a bin: {:.10g}",
    "deviation": "error {:.10g}",
    "tolerance": "error below {:g}",
    "grade": "grade {}",
}
_WORDS = {
    "deletion": {"total": "deleted in all", "each": "deleted for each point"},
    "support_model": {
        "all-aperiodic": "every aperiodic support",
        "all-periodic": "every periodic support",
        "uniform": "uniform supports",
        "bernoulli": "Bernoulli supports",
    },
    "values": {
        "normal": "Real Gaussian values",
        "complex": "Complex Gaussian values",
        "positive": "Positive values",
        "signs": "Values of either sign",
    },
    "scene": {"line": "on a line", "loop": "on a loop"},
    "hazard": {
        "blurred": "Blurred spikes",
        "product": "A convolution of two signals",
        "off-grid": "Spikes off the grid",
        "order": "Spectrum in doubtful order",
        "near-periodic": "Nearly periodic support",
        "symmetric": "Symmetric support",
        "dense": "Half of the entries non-zero",
        "photons": "Photon noise",
        "clipped": "Clipped peaks",
        "heavy-noise": "Heavy noise",
        "few-lags": "Few noisy lags",
    },
}
# After Seaborn's colour-blind palette. A method has one colour and one marker in every figure.
BLUE, ORANGE, GREEN, RED, PURPLE = "#0173b2", "#de8f05", "#029e73", "#c1272d", "#cc78bc"
BROWN, GREY, SKY, BLACK = "#ca9161", "#7f7f7f", "#56b4e9", "#222222"
_METHODS = {
    "tspr": (BLUE, "o"),
    "tspr-noisy": (SKY, "p"),
    "gespar": (ORANGE, "s"),
    "fienup": (GREEN, "^"),
    "logdet": (PURPLE, "D"),
    "pursuit": (RED, "v"),
    "auto": (RED, "P"),
    "known-support": (BLACK, "d"),
    "least-squares": (GREY, "x"),
    "relaxation": (BROWN, "h"),
    "locate": (RED, "X"),
    "rrr": (GREY, "<"),
}
DASHES: list[Any] = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]


def looks(rows: pd.DataFrame, hue: str = "curve") -> dict[Any, dict[str, Any]]:
    """A look for each level of `hue`. A method's variants differ in dashes and shade, and levels of
    anything but the curve run through a scale of colours, with the method's marker."""
    found: dict[Any, dict[str, Any]] = {}
    firsts = rows.drop_duplicates(hue)
    methods = [_method(row) for row in firsts.itertuples()]
    scale = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(firsts)))
    spare = cycle([(BROWN, "*"), (BLACK, ">"), (PURPLE, "8")])
    own = {method: _METHODS.get(method) or next(spare) for method in methods}
    for index, (level, method) in enumerate(zip(firsts[hue], methods, strict=True)):
        colour, marker = own[method]
        variant = methods[:index].count(method)
        look = {"linestyle": DASHES[variant % len(DASHES)]} if hue == "curve" else {}
        shade = np.array(mpl.colors.to_rgb(colour)) * (1 - 0.22 * min(variant, 4))
        look["color"] = tuple(shade if hue == "curve" else scale[index])
        # Hollow, and smaller by turns, so that curves which coincide all stay visible.
        size = 7 - 1.2 * (variant % 4)
        found[level] = look | {"marker": marker, "ms": size, "mfc": "none", "mew": 1.0}
    return found


def level_label(column: str, level: Any) -> str:
    if column in _WORDS:
        return _WORDS[column].get(level, level)
    return _LEVELS[column].format(level) if column in _LEVELS else str(level)


def curve_label(curve: pd.DataFrame) -> str:
    """A baseline says whether it had hints."""
    row = curve.iloc[0]
    is_hinted = row.method in ("gespar", "fienup", "logdet") and json.loads(row.options).get(
        "hints", True
    )
    name, comma, rest = str(row.curve).partition(",")
    return (
        f"{name}, with hints{comma}{rest}" if is_hinted and "hint" not in row.curve else row.curve
    )


def _method(row: Any) -> str:
    if row.method == "support-step":
        return "tspr-noisy" if "threshold" in row.options else "tspr"
    return str(row.method)
