"""The tables of a run: every trial, and one row per point of a curve."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...formats.files import as_text_cell, atomic, from_text_cell
from ...numerics.arrays import Array
from ..running.storage import FORMAT_VERSION, Row, check_version, read_header, read_rows, write_rows
from ..trials.points import COLUMNS, DEFAULTS
from .statistics import mean, median, wilson

FAULTS = ["errors", "crashes", "timeouts"]
_CURVE = ["experiment", "curve", "method", "options", "told", "takes"]
# What a trial was run with, if its table is older than the column.
_ADDED_SINCE = DEFAULTS | {"takes": "lags", "log": ""}
# The summary keeps the times of at most this many of a point's successes, evenly by rank.
_TIMES_KEPT = 20
_EXAMPLE = "experiment curve n k snr width signal index magnitude column"
# Errors at which successes are counted as well, whatever the experiment's own tolerance.
TOLERANCES = (1e-3, 1e-2, 1e-1)


def aggregate(
    scored: list[str], trials: str, summary: str, examples: str, published: list[str] | None = None
) -> None:
    """Write the three tables of a run from its experiments' scores.

    `published` names, in order, the experiments that published tables are to hold. Those that were
    not scored keep the rows that they have there.
    """
    rows = [row for path in scored for row in read_rows(path)]
    spikes = [spike for path in scored for spike in read_header(path)]
    if published and Path(trials).exists():
        kept = set(published) - {row["experiment"] for row in rows}
        rows += [row for row in read_rows(trials) if row["experiment"] in kept]
        spikes += [s for s in read_table(examples).to_dict("records") if s["experiment"] in kept]
        for table in (rows, spikes):
            table.sort(key=lambda row: published.index(row["experiment"]))
    rows = [row | {k: v for k, v in _ADDED_SINCE.items() if k not in row} for row in rows]
    write_rows(trials, rows)
    write_csv(summarise(pd.DataFrame(rows)), summary)
    write_csv(pd.DataFrame(spikes, columns=_EXAMPLE.split()), examples)


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """One row for each point of each curve. docs/configuration.md explains the columns."""
    groups = with_later_columns(trials).groupby(_CURVE + COLUMNS, dropna=False, sort=False)
    return pd.DataFrame(
        dict(zip(_CURVE + COLUMNS, key, strict=True)) | _point(group) for key, group in groups
    )


def with_later_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A table from before a parameter existed was run at its default."""
    return table.assign(**{k: v for k, v in _ADDED_SINCE.items() if k not in table})


def _point(trials: pd.DataFrame) -> Row:
    count = trials.outcome.value_counts()
    won = trials.outcome == "success"
    rate = wilson(won.sum(), len(trials))
    row = {
        "trials": len(trials),
        "successes": won.sum(),
        "failures": count.get("failure", 0),
        "errors": count.get("error", 0),
        "crashes": count.get("crash", 0),
        "timeouts": count.get("timeout", 0),
        "inaccurate": trials.inaccurate.sum(),
        "rate": rate.value,
        "ci_low": rate.low,
        "ci_high": rate.high,
        "recovered": (trials.status == "recovered").sum(),
        "recovered_max_error": trials.error[trials.status == "recovered"].max(),
        "ambiguous": (trials.status == "ambiguous").sum(),
        "wrong": ((trials.status == "recovered") & (~won | trials.wrong_support)).sum(),
        **{f"within_{limit:g}": (trials.error < limit).sum() for limit in TOLERANCES},
        "bound": trials.bound.median(),
        "covered": trials.covered.mean(),
        "periodic": trials.periodic.sum(),
        "periodic_successes": (trials.periodic & won).sum(),
        "lifted_trials": trials.lifted_error.count(),
        "lifted_error_max": trials.lifted_error.max(),
    }
    averages = {
        name: median(trials[name].to_numpy(float)) for name in ("error", "lifted_error", "seconds")
    }
    averages["mean_seconds"] = mean(trials.seconds.to_numpy(float))
    averages["iterations"] = mean(trials.iterations.to_numpy(float))
    for name, middle in averages.items():
        row |= {name: middle.value, f"{name}_low": middle.low, f"{name}_high": middle.high}
    squares = mean(trials.error.to_numpy(float) ** 2)
    row |= {"mse": squares.value, "mse_low": squares.low, "mse_high": squares.high}
    row = {name: _in_decibels(v) if name.startswith("mse") else v for name, v in row.items()}
    row["mse_bound"] = _in_decibels((trials.bound**2).mean())
    row["success_seconds"] = _spread_of(trials.seconds[won].to_numpy(float))
    solvers = " ".join(sorted(set(trials.solver) - {""}))
    return row | {"peak_mb": trials.peak_mb.max(), "solver": solvers}


def _in_decibels(square: float) -> float:
    return float(10 * np.log10(square)) if 0 < square < np.inf else np.nan


def _spread_of(seconds: Array) -> str:
    """The times by which equal shares of these were done, as text."""
    kept = min(len(seconds), _TIMES_KEPT)
    ranks = np.ceil(np.arange(1, kept + 1) * len(seconds) / max(kept, 1)).astype(int) - 1
    return " ".join(f"{time:.3g}" for time in np.sort(seconds)[ranks])


def unfinished_curves(trials: str | Path) -> list[str]:
    """A line for each curve with errors, crashes or time-outs: the first message, and its log."""
    table, lines = with_later_columns(read_table(trials)), []
    for (experiment, curve), rows in table.groupby(["experiment", "curve"], sort=False):
        unfinished = rows[~rows.outcome.isin(["success", "failure"])]
        if len(unfinished):
            first = unfinished.iloc[0]
            counts = zip(FAULTS, ("error", "crash", "timeout"), strict=True)
            kinds = [counted(n, name) for name, word in counts if (n := sum(rows.outcome == word))]
            lines.append(f"{experiment}, {curve}: {', '.join(kinds)} in {len(rows)} trials")
            lines.append(f"    {first.message}")
            lines += [f"    see {first.log}"] if first.log else []
    return lines


def counted(count: int, fault: str) -> str:
    singular = "crash" if fault == "crashes" else fault[:-1]
    return f"{count} {singular if count == 1 else fault}"


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    with atomic(path) as draft:
        versioned = table.map(as_text_cell).assign(format_version=FORMAT_VERSION)
        versioned.to_csv(draft, index=False, float_format="%.10g")


def read_table(path: str | Path) -> pd.DataFrame:
    """Any stored table, CSV or Parquet, after checking its format version."""
    table = pd.read_csv(path) if Path(path).suffix == ".csv" else pd.read_parquet(path)
    if Path(path).suffix == ".csv" and (labels := list(table.columns.intersection(_CURVE[:2]))):
        # A label may be "None", "NA" or "-3 dB".
        text = pd.read_csv(path, usecols=labels, dtype=str, keep_default_na=False)
        table[labels] = text[labels].map(from_text_cell)
    for version in table["format_version"].unique() if "format_version" in table else [None]:
        check_version(version, path)
    return table
