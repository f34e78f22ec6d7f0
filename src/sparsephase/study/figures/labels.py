"""The words of a figure: the labels of its axes, of its curves, and of the levels of a key.

Every kind of figure takes its words from here, so that a key reads the same in all of them.
"""

import json
from typing import Any

import pandas as pd

from ..trials.methods.catalogue import BY_NAME

# The column of a swept option has this before its name. Without it, an option such as "iterations"
# would collide with a column of the summary.
OPTION_PREFIX = "option "
# The label of an axis, by the column that it shows.
AXIS_LABELS = {
    "m": "Length m of the DFT",
    f"{OPTION_PREFIX}time_limit": "Time limit (s)",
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
    "error_over_stated": "Median of true over stated error",
    "lifted_error": "Median ‖X − x x*‖₂",
    "frobenius_error": "Median Frobenius norm of X − x x*",
    "seconds": "Median time (s)",
    "mean_seconds": "Mean time (s)",
    "iterations": "Mean iterations",
}
# How a number is written as the level of each key.
_LEVEL_FORMATS = {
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
# For the keys whose levels are names: the words that stand for each.
_LEVEL_WORDS = {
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
        "bounded": "Values in ±[1, 2]",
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


def axis_label(column: str) -> str:
    """Return the label for an axis that shows `column`: its usual words, or else its name."""
    return AXIS_LABELS.get(column, column.removeprefix(OPTION_PREFIX))


def level_label(column: str, level: Any) -> str:
    """Return the words for one value of `column`, such as "n = 64" or "no noise"."""
    if column.startswith(OPTION_PREFIX):
        return f"{column.removeprefix(OPTION_PREFIX)} = {level}"
    if pd.isna(level):
        return "no noise" if column == "snr" else f"no {column}"
    if column in _LEVEL_WORDS:
        return _LEVEL_WORDS[column].get(level, level)
    return _LEVEL_FORMATS[column].format(level) if column in _LEVEL_FORMATS else str(level)


def panel_title(columns: list[str], levels: tuple[Any, ...]) -> str:
    """Return the title of the panel in which each of `columns` has its one of `levels`."""
    return ", ".join(level_label(*pair) for pair in zip(columns, levels, strict=True))


def curve_label(curve: pd.DataFrame) -> str:
    """Return the name of the curve with these summary rows.

    It is the one under the figure's `names`, or else its own, with "with hints" if it had them.
    """
    row = curve.iloc[0]
    if isinstance(name := row.get("legend_name"), str):
        return name
    takes_hints = row.method in BY_NAME and BY_NAME[row.method].takes_hints
    wants_hints = takes_hints and json.loads(row.options).get("hints", True)
    # Lags give no hints if white noise fills them, or if they wrap around a short DFT.
    had_hints = wants_hints and not (curve.snr.notna() | (curve.m < 2 * curve.n - 1)).all()
    if not had_hints or "hint" in row.curve:
        return row.curve
    name, comma, rest = str(row.curve).partition(",")
    return f"{name}, with hints{comma}{rest}"
