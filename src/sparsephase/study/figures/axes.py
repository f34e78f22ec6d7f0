"""Prepare the axes of a figure: a column of the summary for each.

`draw` calls `add_axis_columns` before it hands the rows to `curves`, `maps` or `times`.
A *key* is a parameter of an experiment's grid,
such as n, k or snr, and a *level* is one of its values.
"""

import json
from typing import Any

import pandas as pd

from ..planning.experiments import sweep_label
from ..planning.figure_checks import AXIS_KEYS
from ..tables.labels import OPTION_PREFIX
from ..tables.settings import with_usual_m


class MissingColumnError(ValueError):
    """The summary was written before a measure that the figure shows existed."""


def require_columns(rows: pd.DataFrame, names: list[str]) -> None:
    """Raise a `MissingColumnError` for the first of these columns that the summary lacks."""
    for name in names:
        if name not in rows:
            raise MissingColumnError(
                f"the summary has no column {name}: run the workflow to add it"
            )


def as_list(names: str | list[str]) -> list[str]:
    """Return a style's value, which may be one name or several, as a list."""
    return [names] if isinstance(names, str) else names


def add_axis_columns(
    rows: pd.DataFrame, style: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the rows with a column for each axis of `style`, and a style that names those columns.

    The rows always gain "k/n" and "is_repeated". Where the length m of the DFT matters, its empty
    cells get the default. An axis that is a swept option gets its column from `_add_option_column`.
    """
    rows = rows.assign(**{"k/n": rows.k / rows.n}, is_repeated=False)
    if rows.m.notna().any() or "m" in (style.get(key) for key in AXIS_KEYS):
        rows = with_usual_m(rows)
    for key in AXIS_KEYS:
        names = as_list(style.get(key, []))
        if not names:
            continue
        for name in names:
            rows = _add_option_column(rows, name)
        columns = [OPTION_PREFIX + name if OPTION_PREFIX + name in rows else name for name in names]
        style = style | {key: columns if key == "panels" else columns[0]}
    return rows, style


def _add_option_column(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """Move the swept option `name` out of the curves' labels, and into a column of its own.

    The curves of a sweep, such as "GESPAR, swaps = 100" and "GESPAR, swaps = 500", thus become one
    curve again. A curve that does not sweep the option is repeated at each of its levels, and
    marked as `is_repeated`. If no curve sweeps it, the rows come back unchanged.
    """
    values = [json.loads(options).get(name) for options in rows.options]
    suffixes = [sweep_label(name, value) for value in values]
    is_swept = [suffix in label for suffix, label in zip(suffixes, rows.curve, strict=True)]
    if not any(is_swept):
        return rows
    # A number stays a number, to be placed on an axis. Any other value is the text of the label.
    levels = [
        value if type(value) in (int, float) else suffix.partition(" = ")[2]
        for value, suffix in zip(values, suffixes, strict=True)
    ]
    labels = [
        label.replace(suffix, "", 1) for suffix, label in zip(suffixes, rows.curve, strict=True)
    ]
    column = OPTION_PREFIX + name
    rows = rows.assign(**{column: levels}, curve=labels)
    swept = rows[is_swept]
    not_swept = rows[[not each for each in is_swept]]
    repeated = [
        not_swept.assign(**{column: level}, is_repeated=True) for level in swept[column].unique()
    ]
    return pd.concat([swept, *repeated], ignore_index=True).infer_objects()
