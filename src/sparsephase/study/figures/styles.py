"""What the figures share: colours, markers and labels; the theme, the caption and the files."""

import json
import textwrap
from contextlib import AbstractContextManager
from itertools import cycle
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import style
from matplotlib.figure import Figure

from ...formats.files import atomic
from ..tables.summary import FAULTS, counted, with_later_columns

# A swept option becomes a column with this before its name, which may be that of another column.
OPTION = "option "
AXIS_LABELS = {
    "m": "Length m of the DFT",
    f"{OPTION}time_limit": "Time limit (s)",
    "mse": "Mean squared relative error (dB)",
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
    "m": "m = {:.10g}",
    "width": "width {:.10g}",
    "noise_on": "noise on the {}",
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
        "normal": "Real values",
        "complex": "Complex values",
        "positive": "Positive values",
        "uniform": "Values uniform in (0, 1)",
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
# For all other methods. The two lengths share no factor, so that pairs are slow to repeat.
_SPARE_COLOURS = (BROWN, BLACK, PURPLE, SKY, GREEN)
_SPARE_MARKERS = ("*", ">", "8", "H", "1", "2", "+")
DASHES: list[Any] = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]

_THEME = {
    "pdf.fonttype": 42,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "grid.color": "0.92",
    "font.sans-serif": ["DejaVu Sans"],
}

_BUDGETS = ("swaps", "starts", "iterations", "attempts")


def looks(rows: pd.DataFrame, hue: str = "curve") -> dict[Any, dict[str, Any]]:
    """A look for each level of `hue`. A method's variants differ in dashes and shade, and levels of
    anything but the curve run through a scale of colours, with the method's marker."""
    found: dict[Any, dict[str, Any]] = {}
    firsts = rows.drop_duplicates(hue)
    methods = [_method(row) for row in firsts.itertuples()]
    scale = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(firsts)))
    taken = {_METHODS[method][0] for method in methods if method in _METHODS}
    colours = sorted(_SPARE_COLOURS, key=lambda colour: colour in taken)
    spare = zip(cycle(colours), cycle(_SPARE_MARKERS))
    own = {method: _METHODS.get(method) or next(spare) for method in dict.fromkeys(methods)}
    for index, (level, method) in enumerate(zip(firsts[hue], methods, strict=True)):
        colour, marker = own[method]
        variant = methods[:index].count(method)
        if hue == "curve" and variant >= len(DASHES):  # the dashes begin again
            marker = _SPARE_MARKERS[-(variant // len(DASHES)) % len(_SPARE_MARKERS)]
            marker = "4" if marker == own[method][1] else marker
        look = {"linestyle": DASHES[variant % len(DASHES)]} if hue == "curve" else {}
        shade = np.array(mpl.colors.to_rgb(colour)) * (1 - 0.22 * min(variant, 4))
        look["color"] = tuple(shade if hue == "curve" else scale[index])
        # Hollow, and smaller by turns, so that curves which coincide all stay visible.
        size = 7 - 1.2 * (variant % 4)
        found[level] = look | {"marker": marker, "ms": size, "mfc": "none", "mew": 1.0}
    return found


def axis_label(column: str) -> str:
    return AXIS_LABELS.get(column, column.removeprefix(OPTION))


def level_label(column: str, level: Any) -> str:
    if column.startswith(OPTION):
        return f"{column.removeprefix(OPTION)} = {level}"
    if pd.isna(level):
        return "no noise" if column == "snr" else f"no {column}"
    if column in _WORDS:
        return _WORDS[column].get(level, level)
    return _LEVELS[column].format(level) if column in _LEVELS else str(level)


def curve_label(curve: pd.DataFrame) -> str:
    """A baseline says whether it had hints."""
    row = curve.iloc[0]
    is_hinted = row.method in ("gespar", "fienup", "logdet") and json.loads(row.options).get(
        "hints", True
    )
    is_hinted = is_hinted and not (curve.m < 2 * curve.n - 1).all()  # a short DFT gives none
    name, comma, rest = str(row.curve).partition(",")
    return (
        f"{name}, with hints{comma}{rest}" if is_hinted and "hint" not in row.curve else row.curve
    )


def _method(row: Any) -> str:
    if row.method == "support-step":
        return "tspr-noisy" if "threshold" in row.options else "tspr"
    return str(row.method)


def theme() -> AbstractContextManager[None]:
    return style.context(["seaborn-v0_8-whitegrid", "seaborn-v0_8-paper", _THEME])


def entitle(figure: Figure, title: str, caption: str) -> None:
    figure.suptitle(title, fontsize=11)
    wrapped = textwrap.fill(caption.strip(), int(18.5 * figure.get_figwidth()))
    figure.supxlabel(
        wrapped, fontsize=7, x=0.01, ha="left", color="0.25", parse_math=False, gid="caption"
    )


def save(figure: Figure, paths: list[str]) -> None:
    """Without dates, so that the same table gives the same bytes. A PDF is for a paper, which sets
    its own caption."""
    for path in sorted(paths, key=lambda path: Path(path).suffix == ".pdf"):
        is_pdf = Path(path).suffix == ".pdf"
        for text in figure.texts:
            text.set_visible(not (is_pdf and text.get_gid() == "caption"))
        pdf: dict[str, Any] = {"metadata": {"CreationDate": None}, "bbox_inches": "tight"}
        with atomic(path) as draft, theme():
            figure.savefig(draft, dpi=170, **pdf if is_pdf else {})
        figure.set_layout_engine("none")  # laid out once is enough


def footnote(rows: pd.DataFrame, has_intervals: bool = True) -> str:
    """What every figure says of its trials: how many, on what budget, and what went wrong."""
    curves = dict(list(with_later_columns(rows).groupby("curve", sort=False)))
    counts = {curve_label(curve): _range(curve.trials) for curve in curves.values()}
    if len(set(counts.values())) == 1:
        parts = [f"Trials a point: {_range(rows.trials)}."]
    else:
        listed = "; ".join(f"{count} for {label}" for label, count in counts.items())
        parts = [f"Trials a point: {listed}."]
    parts += ["95% intervals."] * has_intervals
    budgets = dict.fromkeys(
        f"{row.method} {value} {name}"
        for row in rows.itertuples()
        for name, value in json.loads(row.options).items()
        if name in _BUDGETS and f", {name} = " not in row.curve
    )
    limits = [json.loads(options).get("time_limit") for options in rows.options]
    if limits[0] and len(set(limits)) == 1:
        parts.append(f"Each trial has {limits[0]:g} s.")
    if budgets:
        parts.append(f"Budgets: {', '.join(budgets)}.")
    faults = [counted(rows[fault].sum(), fault) for fault in FAULTS if rows[fault].any()]
    if faults:
        parts.append(f"Unfinished, and not counted as successes: {', '.join(faults)}.")
    if rows.inaccurate.any():
        parts.append(
            f"In {rows.inaccurate.sum()} trials the solver stopped short of its tolerance."
        )
    return " ".join(parts)


def _range(counts: pd.Series) -> str:
    return f"{counts.min()}" if counts.nunique() == 1 else f"{counts.min()} to {counts.max()}"
