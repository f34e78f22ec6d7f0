"""What every figure must say about its trials: how many, on what budget, and what went wrong."""

import json

import pandas as pd

from ..summary import FAULTS, counted
from .styles import curve_label

_BUDGETS = ("swaps", "starts", "iterations", "attempts")


def footnote(rows: pd.DataFrame, has_intervals: bool = True) -> str:
    curves = dict(list(rows.groupby("curve", sort=False)))
    counts = {curve_label(curve): _range(curve.trials) for curve in curves.values()}
    if len(set(counts.values())) == 1:
        parts = [f"Trials a point: {_range(rows.trials)}."]
    else:
        listed = "; ".join(f"{count} for {label}" for label, count in counts.items())
        parts = [f"Trials a point: {listed}."]
    parts += ["95% intervals."] * has_intervals
    budgets = dict.fromkeys(
        f"{curve.method.iloc[0]} {value} {name}"
        for curve in curves.values()
        for name, value in json.loads(curve.options.iloc[0]).items()
        if name in _BUDGETS
    )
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
