"""Make the summary's rows ready for a figure: a column for each axis, and a panel for each key."""

import json
from typing import Any

import pandas as pd

from ..planning.experiment_checks import AXIS_KEYS
from ..planning.experiments import sweep_label
from ..trials.points import COLUMNS
from .styles import OPTION


def listed(names: str | list[str]) -> list[str]:
    """One name or several, as a list."""
    return [names] if isinstance(names, str) else names


def with_axes(rows: pd.DataFrame, style: dict[str, Any]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Add the columns that `style` names as axes, and return it with their names.

    The curves of a sweep become one curve again. A curve without that option is repeated at each of
    its values, and marked as `is_repeated`.
    """
    side = rows.width.where(rows.width.notna(), rows.n)
    rows = rows.assign(**{"k/n": rows.k / rows.n}, is_repeated=False)
    if rows.m.notna().any() or "m" in (style.get(key) for key in AXIS_KEYS):
        rows = rows.assign(m=rows.m.where(rows.m.notna(), 2 * side).astype(float))
    for key in AXIS_KEYS:
        names = listed(style.get(key, []))
        for name in names:
            rows = _with_option(rows, name)
        columns = [OPTION + name if OPTION + name in rows else name for name in names]
        style = style | {key: columns if key == "panels" else columns[0]} if names else style
    return rows, style


def keys_left_over(rows: pd.DataFrame, shown: list[str], free: list[str]) -> list[str]:
    """The grid keys that still vary within a curve, once the `shown` ones are fixed.

    `free` are the keys that may vary, such as that of the x axis. Each key that is left over needs
    panels of its own, or two lines would look alike.
    """
    left: list[str] = []
    for name in (name for name in COLUMNS if name not in shown + free):
        groups = rows.groupby(list(dict.fromkeys(["curve", *shown, *left])), dropna=False)
        if groups[name].nunique(dropna=False).max() > 1:
            left.append(name)
    return left


def _with_option(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Unchanged, unless a curve sweeps the option `name`."""
    values = [json.loads(options).get(name) for options in rows.options]
    suffixes = [sweep_label(name, value) for value in values]
    is_swept = [suffix in label for suffix, label in zip(suffixes, rows.curve, strict=True)]
    if not any(is_swept):
        return rows
    levels = [
        v if type(v) in (int, float) else s.partition(" = ")[2]
        for v, s in zip(values, suffixes, strict=True)
    ]
    labels = [
        label.replace(suffix, "", 1) for suffix, label in zip(suffixes, rows.curve, strict=True)
    ]
    rows = rows.assign(**{OPTION + name: levels}, curve=labels)
    swept, others = rows[is_swept], rows[[not each for each in is_swept]]
    repeated = [
        others.assign(**{OPTION + name: level}, is_repeated=True)
        for level in swept[OPTION + name].unique()
    ]
    return pd.concat([swept, *repeated], ignore_index=True).infer_objects()
