"""The theme of every figure, and the look of each curve.

A *look* is a dict of keyword arguments for Matplotlib's `plot`. A built-in method has the same
colour and marker in every figure, and each of its *forms* has the same dashes. So curves can be
told apart in grey too. A user's own curve is black and heavy, and lies on top.
"""

import json
from contextlib import AbstractContextManager
from itertools import count, cycle
from typing import Any

import matplotlib.style
import pandas as pd
import seaborn as sns

from ..planning.figure_checks import FONT
from ..tables.labels import had_hints
from ..trials.methods.catalogue import BY_NAME

Look = dict[str, Any]

BLUE, ORANGE, GREEN, _, PURPLE, BROWN, _, _, _, SKY = sns.color_palette("colorblind").as_hex()
RED, GREY, BLACK = "#c1272d", "#7f7f7f", "#000000"
# The colours by the names that the methods' records use.
_COLOURS = {"blue": BLUE, "orange": ORANGE, "green": GREEN, "red": RED, "purple": PURPLE}
_COLOURS |= {"brown": BROWN, "grey": GREY, "sky": SKY, "slate": "#3b4a5a"}
DASHES: list[Any] = ["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))]
# For the curves that have no marker of their own, in turn.
_MARKERS = ("o", "s", "^", "D", "v", "X", "p")
# A user's own methods take these in turn.
_OWN_MARKERS = ("*", "X", "D", "p")
_HOLLOW: Look = {"ms": 4.5, "mfc": "none", "mew": 0.9}
_HEAVY: Look = {"ms": 6.5, "linewidth": 2.2, "zorder": 4}

# Our changes to Seaborn's theme. No text is below 7 points, the least that journals accept.
_THEME = {
    "font.sans-serif": [FONT],
    "font.size": 8,
    "axes.labelsize": 8,
    "axes.titlesize": 8,
    "figure.titlesize": 9,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "text.hinting": "no_hinting",  # so that a text is equally wide in the layout and in each file
    "grid.color": "0.92",
    "pdf.fonttype": 42,  # TrueType, in place of Type 3
}


def theme(own_style: str = "") -> AbstractContextManager[None]:
    """Return a context with our settings, under a user's own Matplotlib style if one is named."""
    seaborn = {**sns.axes_style("whitegrid"), **sns.plotting_context("paper")}
    return matplotlib.style.context([seaborn, _THEME, own_style or {}])


def assign_looks(rows: pd.DataFrame, hue: str = "curve") -> dict[Any, Look]:
    """Return a look for each level of the column `hue`, in the order of the summary's `rows`.

    The levels of any column but "curve" run through a scale of colours, and through the markers.
    """
    if hue != "curve":
        levels = rows[hue].unique()
        colours = sns.color_palette("viridis", len(levels))
        return {
            level: {"color": colour, "marker": marker} | _HOLLOW
            for level, colour, marker in zip(levels, colours, cycle(_MARKERS))
        }
    own = [method for method in rows.method.unique() if method not in BY_NAME]
    looks: dict[Any, Look] = {}
    taken: set[tuple[str, int]] = set()
    for label, curve in rows.groupby("curve", sort=False):
        method, usual_form = _method_and_form(curve)
        # Two curves of one form, as in a sweep, take the dashes that are left, and other markers.
        form = next(each for each in count(usual_form) if (method, each) not in taken)
        taken.add((method, form))
        if method in own:
            colour = [BLACK, *sns.husl_palette(len(own), h=0.8, l=0.35)][own.index(method)]
            marker = _OWN_MARKERS[(own.index(method) + form) % len(_OWN_MARKERS)]
            look = {"color": colour, "marker": marker} | _HEAVY
        else:
            name, marker = BY_NAME[method].look
            if form != usual_form:
                others = [each for each in _MARKERS if each != marker]
                marker = others[form % len(others)]
            shades = sns.dark_palette(_COLOURS[name], len(DASHES) + 1, reverse=True)
            look = {"color": shades[form % len(DASHES)], "marker": marker} | _HOLLOW
        looks[label] = look | {"linestyle": DASHES[form % len(DASHES)]}
    return looks


def _method_and_form(curve: pd.DataFrame) -> tuple[str, int]:
    """Return the method whose look a curve takes, and the number of its form. 0 is the usual."""
    method, options = curve.method.iloc[0], json.loads(curve.options.iloc[0])
    if method == "support-step":
        method = "tspr-noisy" if "threshold" in options else "tspr"
        options |= {"values": "sdp"}
    if method == "tspr":
        return method, 2 if "variant" in options else int(options.get("values") != "sdp")
    if method == "gespar" and not had_hints(curve):
        return method, 1 if options.get("pinned") else 2
    if method == "logdet" and not had_hints(curve):
        return method, 2 if options.get("lam") == 0 else 1
    if method == "fienup":
        return method, int(had_hints(curve))
    if options.get("split") == "printed":
        return method, {"down": 2, "up": 3}.get(options.get("rounding"), 1)
    return method, 0
