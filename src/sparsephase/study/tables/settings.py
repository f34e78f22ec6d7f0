"""Find the keys of a grid that divide an experiment into settings: a table's, or a figure's panels.

A *key* is a parameter of a point, such as n, k or snr.
"""

import pandas as pd

from ..trials.points import COLUMNS


def with_usual_m(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with an empty length m of the DFT set to twice the signal's side."""
    side_length = rows.width.where(rows.width.notna(), rows.n)
    return rows.assign(m=rows.m.where(rows.m.notna(), 2 * side_length).astype(float))


def is_noisy_hazard(rows: pd.DataFrame) -> pd.Series:
    """Tell which rows of hazards have noise. Clipped peaks count as such."""
    return rows.snr.notna() | rows.photons.notna() | (rows.hazard == "clipped")


def keys_along_line(x: str, rows: pd.DataFrame) -> list[str]:
    """Return the keys that may vary along a line: `x`, and any size that changes with it."""
    if x == "k/n":
        return [x, "k"]
    sizes = ("n", "m", "k", "inserted")
    others = [name for name in sizes if name != x and rows[name].nunique() > 1]
    tied = [name for name in others if (rows.groupby(["curve", name])[x].nunique() == 1).all()]
    return [x, *tied]


def unshown_keys(rows: pd.DataFrame, shown: list[str], free: list[str]) -> list[str]:
    """Return the grid keys that still vary within a curve, once the `shown` ones are fixed.

    `shown` are the columns that colours, dashes or panels tell apart. `free` are those that may
    vary along a line, such as that of the x axis. Each key that is returned needs panels of its
    own, or two lines would look alike.
    """
    unshown: list[str] = []
    for name in COLUMNS:
        if name in shown + free:
            continue
        groups = rows.groupby(list(dict.fromkeys(["curve", *shown, *unshown])), dropna=False)
        if groups[name].nunique(dropna=False).max() > 1:
            unshown.append(name)
    return unshown
