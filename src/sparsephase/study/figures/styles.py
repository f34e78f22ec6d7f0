"""How every figure is dressed: the looks of its curves, its theme, its caption and its files.

A *look* is a dict of keyword arguments for Matplotlib's `plot`. A figure is drawn inside `theme`,
takes its looks from `assign_looks`, and ends with `add_title_and_caption` and `save`.
"""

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
from ..planning.figure_checks import FONT
from ..tables.later_columns import with_later_columns
from ..tables.summary import FAULTS, count_in_words
from ..trials.methods.catalogue import METHODS
from .labels import curve_label

Look = dict[str, Any]

# The colours follow Seaborn's colour-blind palette.
BLUE = "#0173b2"
ORANGE = "#de8f05"
GREEN = "#029e73"
RED = "#c1272d"
PURPLE = "#cc78bc"
BROWN = "#ca9161"
GREY = "#7f7f7f"
SKY = "#56b4e9"
BLACK = "#222222"
# The colours by the names that the methods' records use.
_COLOURS = {"blue": BLUE, "orange": ORANGE, "green": GREEN, "red": RED, "purple": PURPLE}
_COLOURS |= {"brown": BROWN, "grey": GREY, "sky": SKY, "black": BLACK}
# A method has the same colour and marker in every figure.
_METHOD_LOOKS = {each.name: (_COLOURS[each.look[0]], each.look[1]) for each in METHODS if each.look}
# All other methods take these in turn. The two lengths share no factor, so that every pair of a
# colour and a marker is used before one repeats.
_SPARE_COLOURS = (BROWN, BLACK, PURPLE, SKY, GREEN)
_SPARE_MARKERS = ("*", ">", "8", "H", "1", "2", "+")
DASHES: list[Any] = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
# Each further curve of one method is darker by this share of the method's colour.
_DARKENING_PER_VARIANT = 0.22
# The darkening stops after this many steps, since one more would pass black.
_MAX_DARKENING_STEPS = 4

# Our changes to Matplotlib's Seaborn styles.
_THEME = {
    "pdf.fonttype": 42,  # TrueType, in place of Type 3
    "legend.frameon": False,
    "legend.fontsize": 8,
    "grid.color": "0.92",
    "font.sans-serif": [FONT],
}

# A caption, in its 7-point type, is wrapped at this many characters for each inch of width.
_CAPTION_CHARACTERS_PER_INCH = 18.5
# The resolution of a PNG, and of the rasterised parts of a PDF.
_DOTS_PER_INCH = 170
# The options that limit a method's effort. A caption states their values.
_BUDGET_OPTIONS = ("swaps", "starts", "iterations", "attempts")


def assign_looks(rows: pd.DataFrame, hue: str = "curve") -> dict[Any, Look]:
    """Return a look for each level of the column `hue`, in the order of the summary's `rows`.

    Where the levels are curves, each has its method's colour and marker, and the *variants* of one
    method differ in dashes and shade. The levels of any other column run through a scale of
    colours, and keep their method's marker.
    """
    first_rows = rows.drop_duplicates(hue)
    methods = [_method_shown(row) for row in first_rows.itertuples()]
    method_looks = _colours_and_markers(methods)
    colour_scale = mpl.colormaps["viridis"](np.linspace(0, 0.85, len(first_rows)))
    looks: dict[Any, Look] = {}
    for index, (level, method) in enumerate(zip(first_rows[hue], methods, strict=True)):
        colour, marker = method_looks[method]
        variant = methods[:index].count(method)
        if hue == "curve":
            look = _look_of_variant(colour, marker, variant)
        else:
            look = {"color": tuple(colour_scale[index]), "marker": marker}
        # The markers are hollow, and smaller by turns, so that curves which coincide stay visible.
        size = 7 - 1.2 * (variant % 4)
        looks[level] = look | {"ms": size, "mfc": "none", "mew": 1.0}
    return looks


def _method_shown(row: Any) -> str:
    """Return the method whose look a row takes. The support step takes that of its own TSPR."""
    if row.method == "support-step":
        return "tspr-noisy" if "threshold" in row.options else "tspr"
    return str(row.method)


def _colours_and_markers(methods: list[str]) -> dict[str, tuple[str, str]]:
    """Give each method its usual pair, or else a spare one, starting with the unused colours."""
    taken = {_METHOD_LOOKS[method][0] for method in methods if method in _METHOD_LOOKS}
    colours = sorted(_SPARE_COLOURS, key=lambda colour: colour in taken)
    spare = zip(cycle(colours), cycle(_SPARE_MARKERS))
    return {method: _METHOD_LOOKS.get(method) or next(spare) for method in dict.fromkeys(methods)}


def _look_of_variant(colour: str, marker: str, variant: int) -> Look:
    """Return the dashes, shade and marker of a method's curve number `variant`, counted from 0."""
    lap, dash = divmod(variant, len(DASHES))
    if lap:  # the dashes have begun again, so the marker must differ
        spare_marker = _SPARE_MARKERS[-lap % len(_SPARE_MARKERS)]
        marker = "4" if spare_marker == marker else spare_marker
    brightness = 1 - _DARKENING_PER_VARIANT * min(variant, _MAX_DARKENING_STEPS)
    shade = np.array(mpl.colors.to_rgb(colour)) * brightness
    return {"linestyle": DASHES[dash], "color": tuple(shade), "marker": marker}


def theme() -> AbstractContextManager[None]:
    """Return a context in which Matplotlib has our settings. Draw and save inside it."""
    return style.context(["seaborn-v0_8-whitegrid", "seaborn-v0_8-paper", _THEME])


def add_title_and_caption(figure: Figure, title: str, caption: str) -> None:
    """Put the title above the figure, and the caption below it, wrapped to the figure's width."""
    figure.suptitle(title, fontsize=11)
    line_length = int(_CAPTION_CHARACTERS_PER_INCH * figure.get_figwidth())
    wrapped = textwrap.fill(caption.strip(), line_length)
    figure.supxlabel(
        wrapped, fontsize=7, x=0.01, ha="left", color="0.25", parse_math=False, gid="caption"
    )


def save(figure: Figure, paths: list[str]) -> None:
    """Write the figure to each path, in the format that its suffix names.

    No file holds a date, so the same table gives the same bytes. A PDF has no caption, since it is
    meant for a paper, which sets its own.
    """
    # PDFs come last, so that the layout, which is made only once, has room for the caption.
    for path in sorted(paths, key=lambda path: Path(path).suffix == ".pdf"):
        is_pdf = Path(path).suffix == ".pdf"
        for text in figure.texts:
            text.set_visible(not (is_pdf and text.get_gid() == "caption"))
        options: dict[str, Any] = {}
        if is_pdf:
            options = {"metadata": {"CreationDate": None}, "bbox_inches": "tight"}
        with atomic(path) as draft, theme():
            figure.savefig(draft, dpi=_DOTS_PER_INCH, **options)
        figure.set_layout_engine("none")


def footnote(rows: pd.DataFrame, has_intervals: bool = True) -> str:
    """Return the sentences that end a caption: how many trials, on what budget, and what failed.

    `rows` are the summary rows that the figure shows.
    """
    sentences = [f"Trials a point: {_trial_counts(rows)}."]
    if has_intervals:
        sentences.append("95% intervals.")
    time_limits = [json.loads(options).get("time_limit") for options in rows.options]
    if time_limits[0] and len(set(time_limits)) == 1:
        sentences.append(f"Each trial has {time_limits[0]:g} s of processor time.")
    for _, curve in with_later_columns(rows).groupby("curve", sort=False):
        if overruns := curve.get("overruns", np.zeros(0)).sum():
            sentences.append(f"{curve_label(curve)} overran its time in {overruns} trials.")
    # A swept budget is left out, since it is part of the curve's name.
    budgets = dict.fromkeys(
        f"{row.method} {value} {name}"
        for row in rows.itertuples()
        for name, value in json.loads(row.options).items()
        if name in _BUDGET_OPTIONS and f", {name} = " not in row.curve
    )
    if budgets:
        sentences.append(f"Budgets: {', '.join(budgets)}.")
    faults = [count_in_words(rows[fault].sum(), fault) for fault in FAULTS if rows[fault].any()]
    if faults:
        sentences.append(f"Unfinished, and not counted as successes: {', '.join(faults)}.")
    if rows.inaccurate.any():
        sentences.append(
            f"In {rows.inaccurate.sum()} trials the solver stopped short of its tolerance."
        )
    return " ".join(sentences)


def _trial_counts(rows: pd.DataFrame) -> str:
    """Describe the number of trials at a point: once if all curves agree, or else for each."""
    curves = with_later_columns(rows).groupby("curve", sort=False)
    counts = {curve_label(curve): _range_in_words(curve.trials) for _, curve in curves}
    if len(set(counts.values())) == 1:
        return _range_in_words(rows.trials)
    return "; ".join(f"{count} for {label}" for label, count in counts.items())


def _range_in_words(counts: pd.Series) -> str:
    return f"{counts.min()}" if counts.nunique() == 1 else f"{counts.min()} to {counts.max()}"
