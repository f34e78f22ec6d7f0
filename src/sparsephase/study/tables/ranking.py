"""Rank an experiment's curves in each of its settings. That is the experiment's table.

A *setting* is the points that differ only along the figure's x axis, such as all k at one n. Within
it, each curve is tested against the *reference*: the user's own curve, or else the leading one.
"""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..running.storage import Row
from ..trials.own_code import is_own
from ..trials.points import COLUMNS
from .comparisons import LEVEL, compared, holm
from .labels import curve_label, notes_on_trials, panel_title, with_names
from .later_columns import with_later_columns
from .settings import keys_along_line, unshown_keys, with_usual_m
from .statistics import half_point


@dataclass(frozen=True)
class Ranking:
    """An experiment's table.

    Attributes
    ----------
    rows : pandas.DataFrame
        A row for each curve in each setting, the best first. Its columns are the `setting`, the
        curve's `name`, the `reference`'s name, the cells of `_cells`, and against the reference
        `wins`, `losses` and `p_holm`.
    notes : list of str
        What a reader must know of the trials.
    """

    rows: pd.DataFrame
    notes: list[str]

    def cells(self) -> pd.DataFrame:
        """Return the table as it is printed, without the columns that are empty."""
        rows, is_tested = self.rows, self.rows.p_holm.notna()
        counts = [f"{row.wins:.0f}:{row.losses:.0f}" for row in rows.itertuples()]
        p_values = ["< 0.001" if p < 0.001 else f"{p:.2g}" for p in rows.p_holm]
        table = pd.DataFrame(
            {
                "Problem": rows.setting,
                "Method": rows["name"],
                "Told": rows.told,
                "Tuned": rows.tuned,
                "Solved": rows.solved,
                "Reach [95%]": rows.reach,
                "Time (s)": rows.seconds,
                "Won:lost": np.where(is_tested, counts, ""),
                "p": np.where(is_tested, p_values, ""),
            }
        )
        return table.loc[:, (table != "").any()]

    def standings(self) -> list[str]:
        """Say for each setting which curves differ significantly from its reference."""
        lines = []
        for (setting, reference), rows in self.rows.groupby(["setting", "reference"], sort=False):
            is_clear = rows.p_holm < LEVEL
            groups = {
                "significantly ahead of": is_clear & (rows.wins < rows.losses),
                "significantly behind": is_clear & (rows.wins > rows.losses),
                "not told apart from": rows.p_holm >= LEVEL,
            }
            lines.append(f"{setting}: {reference} is" if setting else f"{reference} is")
            lines += [
                f"  {words} {'; '.join(rows['name'][chosen])}"
                for words, chosen in groups.items()
                if chosen.any()
            ]
        return lines


def ranking(summary: pd.DataFrame, trials: pd.DataFrame, style: dict[str, Any]) -> Ranking:
    """Rank one experiment, from its rows of both tables. `style` is its `figure` entry."""
    summary, x = with_names(with_later_columns(summary), style), style.get("x", "k")
    if summary.m.notna().any():
        summary, trials = with_usual_m(summary), with_usual_m(trials)
    along = keys_along_line(x if x in COLUMNS else "k", summary)
    # With the curves' names blanked, a key that differs only between curves counts too.
    keys = unshown_keys(summary.assign(curve=""), [], along)
    points, runs = (_by_setting(table, keys, style) for table in (summary, trials))
    rows = pd.concat(
        [
            _ranked(points[name], runs[name], along[0] == "k").assign(setting=name)
            for name in points
        ],
        ignore_index=True,
    )
    is_tested = rows.p_value.notna()
    rows.loc[is_tested, "p_holm"] = holm(rows.p_value[is_tested].to_numpy(float))

    notes = ["Time is the median processor time of a trial."]
    if (rows.reach != "").any():
        notes.append("Reach is the k at which half of the signals are solved.")
    if is_tested.any():
        reference = "the first method of its problem"
        if summary.method.map(is_own).any():
            is_one = rows.reference.nunique() == 1
            reference = rows.reference.iloc[0] if is_one else "the one without such a count"
        notes.append(
            "Of the signals that both ran, Won:lost counts those that only this method solved, "
            f"and only {reference}. p is from McNemar's exact test, with Holm's correction for "
            "this table."
        )
    return Ranking(rows, notes + notes_on_trials(summary))


def _by_setting(
    table: pd.DataFrame, keys: list[str], style: dict[str, Any]
) -> dict[str, pd.DataFrame]:
    if not keys:
        return {"": table}
    groups = table.groupby(keys, dropna=False, sort=False)
    return {panel_title(keys, levels, style): rows for levels, rows in groups}


def _ranked(points: pd.DataFrame, trials: pd.DataFrame, is_along_k: bool) -> pd.DataFrame:
    """Return the rows of one setting: ordered by reach, and then by the share that is solved."""
    rows = pd.DataFrame(
        {"curve": label} | _cells(curve, trials[trials.curve == label], is_along_k)
        for label, curve in points.groupby("curve", sort=False)
    ).sort_values(["order", "rate"], ascending=False, kind="stable")
    own = points.curve[points.method.map(is_own)]
    reference = (own if len(own) else rows.curve).iloc[0]
    tests = compared(trials, [(label, reference) for label in rows.curve if label != reference])
    rows = rows.merge(tests.astype({"curve": rows.curve.dtype}), on="curve", how="left")
    name = curve_label(points[points.curve == reference])
    return rows.astype(dict.fromkeys(["wins", "losses", "p_value"], float)).assign(
        reference=name, p_holm=np.nan
    )


def _cells(curve: pd.DataFrame, trials: pd.DataFrame, is_along_k: bool) -> Row:
    """Describe one curve in one setting, from its rows of the summary and of the trials."""
    first = curve.iloc[0]
    told = first.told.replace("sparsity", "k").split() if isinstance(first.told, str) else []
    tuned = json.loads(first.tuned) if isinstance(first.tuned, str) and first.tuned else {}
    order, reach = _reach(curve) if is_along_k and curve.k.nunique() > 1 else (0.0, "")
    seconds = trials.seconds.dropna()
    return {
        "name": curve_label(curve),
        "told": ", ".join(told) or "nothing",
        "tuned": ", ".join(f"{name} = {json.loads(first.options)[name]}" for name in tuned),
        "solved": f"{curve.successes.sum()}/{curve.trials.sum()}",
        "rate": curve.successes.sum() / curve.trials.sum(),
        "order": order,
        "reach": reach,
        "seconds": f"{float(f'{seconds.median():.2g}'):g}" if len(seconds) else "",
    }


def _reach(curve: pd.DataFrame) -> tuple[float, str]:
    """Return the curve's reach as a number to sort by, and in words."""
    k = curve.k[curve.k > 0]
    if curve.rate[k.idxmax()] >= 0.5:
        return k.max(), f"≥ {k.max()}"
    found = half_point(curve)
    if np.isnan(found.value):
        return 0.0, f"< {k.min()}"
    form = ".1f" if found.value < 10 else ".0f"
    # Unless the rate is surely above one half somewhere, and surely ends below, an end is open.
    low = f"{found.low:{form}}" if curve.ci_low[k.index].max() > 0.5 else f"< {k.min()}"
    high = f"{found.high:{form}}" if curve.ci_high[k.idxmax()] < 0.5 else f"> {k.max()}"
    return found.value, f"{found.value:{form}} [{low}, {high}]"
