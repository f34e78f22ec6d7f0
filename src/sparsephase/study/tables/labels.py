"""The words of figures and tables: for axes, curves, the levels of a key, and captions.

All take their words from here, so that a key or a curve reads the same in each.
"""

import json
from statistics import mode
from typing import Any

import pandas as pd

from ..trials.methods.catalogue import BY_NAME
from .later_columns import with_later_columns
from .summary import FAULTS, count_in_words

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
    "frobenius_error": "Median ‖X − x x*‖ (Frobenius)",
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
    "extent": "extent {:.10g}",
    "dimensions": "{:.10g} dimensions",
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
# The options that limit a method's effort. A caption states their values.
_BUDGET_OPTIONS = ("swaps", "starts", "iterations", "attempts")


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


def panel_title(columns: list[str], levels: tuple[Any, ...], style: dict[str, Any]) -> str:
    """Return the title of the panel in which each of `columns` has its one of `levels`.

    The style's `names` may have other words for a level, or for the whole title.
    """
    names = style.get("names", {})
    pairs = zip(columns, levels, strict=True)
    title = ", ".join(level_label(column, names.get(level, level)) for column, level in pairs)
    return names.get(title, title)


def with_names(rows: pd.DataFrame, style: dict[str, Any]) -> pd.DataFrame:
    """Return summary rows with the style's `names` for their curves, for `curve_label`."""
    return rows.assign(legend_name=rows.curve.map(style.get("names", {})))


def curve_label(curve: pd.DataFrame) -> str:
    """Return the name of the curve with these summary rows.

    It is the one under the figure's `names`, or else its own, with "with hints" if it had them.
    """
    row = curve.iloc[0]
    if isinstance(name := row.get("legend_name"), str):
        return name
    if not had_hints(curve) or "hint" in row.curve:
        return row.curve
    name, comma, rest = str(row.curve).partition(",")
    return f"{name}, with hints{comma}{rest}"


def had_hints(curve: pd.DataFrame) -> bool:
    """Tell whether the curve with these summary rows searched only where the lags allow."""
    row = curve.iloc[0]
    takes_hints = row.method in BY_NAME and BY_NAME[row.method].takes_hints
    # Lags give no hints if white noise fills them, or if they wrap around a short DFT.
    has_none = (curve.snr.notna() | (curve.m < 2 * curve.n - 1)).all()
    return bool(takes_hints and json.loads(row.options).get("hints", True) and not has_none)


def footnote(rows: pd.DataFrame, has_intervals: bool = True) -> str:
    """Return the sentences that end the caption of a figure that shows these summary rows."""
    rows = with_later_columns(rows)
    curves = rows.groupby("curve", sort=False)
    counts = {curve_label(curve): _range_in_words(curve.trials) for _, curve in curves}
    usual = mode(counts.values())
    exceptions = [f"{count} for {label}" for label, count in counts.items() if count != usual]
    trials = "; ".join([*exceptions, f"otherwise {usual}" if exceptions else usual])
    intervals = ["95% intervals."] if has_intervals else []
    return " ".join([f"Trials a point: {trials}.", *intervals, *notes_on_trials(rows)])


def notes_on_trials(rows: pd.DataFrame) -> list[str]:
    """Say on what budget the trials of these summary rows ran, and which did not run as planned."""
    sentences, curves = [], [curve for _, curve in rows.groupby("curve", sort=False)]
    limits = {
        curve_label(curve): json.loads(curve.options.iloc[0]).get("time_limit") for curve in curves
    }
    if len(shared := set(limits.values()) - {None}) == 1:
        unlimited = [label for label, limit in limits.items() if limit is None]
        exception = f", but no limit for {'; '.join(unlimited)}" if unlimited else ""
        sentences.append(f"Each trial has {shared.pop():g} s of processor time{exception}.")
    for curve in curves:
        if "overruns" in curve and (overruns := curve.overruns.sum()):
            trials = "1 trial" if overruns == 1 else f"{overruns} trials"
            sentences.append(f"{curve_label(curve)} overran its time in {trials}.")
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
    return sentences


def _range_in_words(counts: pd.Series) -> str:
    return f"{counts.min()}" if counts.nunique() == 1 else f"{counts.min()} to {counts.max()}"
