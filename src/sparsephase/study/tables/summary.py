"""Write and read the tables of a run.

The rule `aggregate` calls `aggregate` on the files that `scores` wrote. It writes `trials.parquet`
with a row for each trial, `summary.csv` with a row for each point of each curve, and `examples.csv`
with the spikes that figures show. The claims and the figures read those with `read_table`.
docs/configuration.md explains the columns.
"""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from ...formats.files import as_text_cell, atomic, from_text_cell
from ...numerics.arrays import Array
from ..running.storage import FORMAT_VERSION, Row, check_version, read_header, read_rows, write_rows
from ..trials.points import COLUMNS
from .later_columns import with_every_column, with_later_columns
from .statistics import mean, median, wilson

# The summary's columns that count unfinished trials, each with the outcome that it counts.
_OUTCOME_OF_FAULT = {"errors": "error", "crashes": "crash", "timeouts": "timeout"}
FAULTS = list(_OUTCOME_OF_FAULT)
# The summary also counts the trials with a relative error below each of these, whatever the
# experiment's own tolerance.
TOLERANCES = (1e-3, 1e-2, 1e-1)
# The columns that hold names of the user's choice.
_LABEL_COLUMNS = ["experiment", "curve"]
# The columns that identify a row of the summary: those of its curve, and those of its point.
_KEY_COLUMNS = [*_LABEL_COLUMNS, "method", "options", "told", "takes", *COLUMNS, "seed", "tuned"]
_EXAMPLE_COLUMNS = [
    *_LABEL_COLUMNS,
    *("n", "k", "snr", "width"),
    *("signal", "index", "magnitude", "column"),
]
# A method checks its clock between steps, and so passes its time limit a little. It has overrun
# that beyond this factor, plus these seconds.
_OVERRUN_FACTOR, _OVERRUN_SECONDS = 1.2, 0.01
# The summary keeps the times of at most this many of a point's successes. More would give a "time"
# figure finer steps, and the table longer cells.
_MAX_SUCCESS_TIMES = 20


def aggregate(
    scored: list[str], trials: str, summary: str, examples: str, published: list[str] | None = None
) -> None:
    """Write the three tables of a run to the paths `trials`, `summary` and `examples`.

    `scored` has the file of scores of each experiment. When a run replaces published tables,
    `published` names, in order, all the experiments that those are to hold. The ones that are not
    among the `scored` keep the rows that they have there.
    """
    rows = [row for path in scored for row in read_rows(path)]
    points, spikes = (_from_headers(scored, name) for name in ("summary", "examples"))
    if published and Path(trials).exists():
        kept = set(published) - {row["experiment"] for row in rows}
        if kept_rows := [row for row in read_rows(trials) if row["experiment"] in kept]:
            rows += kept_rows
            points += summarise(pd.DataFrame(with_every_column(kept_rows))).to_dict("records")
        earlier_spikes = read_table(examples).to_dict("records")
        spikes += [spike for spike in earlier_spikes if spike["experiment"] in kept]
        for table in (rows, points, spikes):
            table.sort(key=lambda row: published.index(row["experiment"]))
    write_rows(trials, with_every_column(rows))
    write_csv(pd.DataFrame(points), summary)
    write_csv(pd.DataFrame(spikes, columns=_EXAMPLE_COLUMNS), examples)


def tables_in_scores(path: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return one experiment's summary and examples from its scores, as `read_table` would."""
    points, spikes = (_from_headers([path], name) for name in ("summary", "examples"))
    return pd.DataFrame(points), pd.DataFrame(spikes, columns=_EXAMPLE_COLUMNS).fillna(np.nan)


def _from_headers(scored: list[str], table: str) -> list[Row]:
    """Return the rows of the "summary" or the "examples" that these files of scores hold."""
    return [row for path in scored for row in read_header(path)[table]]


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    """Condense rows of `trials.parquet` into those of `summary.csv`, in the same order."""
    groups = with_later_columns(trials).groupby(_KEY_COLUMNS, dropna=False, sort=False)
    return pd.DataFrame(
        dict(zip(_KEY_COLUMNS, key, strict=True)) | _summarise_point(group) for key, group in groups
    )


def _summarise_point(trials: pd.DataFrame) -> Row:
    """Return the counts and the averages of one curve's trials at one point."""
    outcome_counts = trials.outcome.value_counts()
    is_success = trials.outcome == "success"
    is_recovered = trials.status == "recovered"
    rate = wilson(is_success.sum(), len(trials))
    limit = json.loads(trials.options.iloc[0]).get("time_limit") or np.inf
    row = {
        "trials": len(trials),
        "successes": is_success.sum(),
        "failures": outcome_counts.get("failure", 0),
        **{fault: outcome_counts.get(outcome, 0) for fault, outcome in _OUTCOME_OF_FAULT.items()},
        "inaccurate": trials.inaccurate.sum(),
        "overruns": (trials.seconds > _OVERRUN_FACTOR * limit + _OVERRUN_SECONDS).sum(),
        "rate": rate.value,
        "ci_low": rate.low,
        "ci_high": rate.high,
        "recovered": is_recovered.sum(),
        "recovered_max_error": trials.error[is_recovered].max(),
        "ambiguous": (trials.status == "ambiguous").sum(),
        "wrong": (is_recovered & (~is_success | trials.wrong_support)).sum(),
        **{f"within_{limit:g}": (trials.error < limit).sum() for limit in TOLERANCES},
        "bound": trials.bound.median(),
        "covered": trials.covered.mean(),
        "periodic": trials.periodic.sum(),
        "periodic_successes": (trials.periodic & is_success).sum(),
        "lifted_trials": trials.lifted_error.count(),
        "lifted_error_max": trials.lifted_error.max(),
        "frobenius_error_max": trials.frobenius_error.max(),
    }
    averages = {
        "error": median(trials.error.to_numpy(float)),
        "error_over_stated": median((trials.error / trials.stated_error).to_numpy(float)),
        "lifted_error": median(trials.lifted_error.to_numpy(float)),
        "frobenius_error": median(trials.frobenius_error.to_numpy(float)),
        "seconds": median(trials.seconds.to_numpy(float)),
        "mean_seconds": mean(trials.seconds.to_numpy(float)),
        "iterations": mean(trials.iterations.to_numpy(float)),
    }
    for name, average in averages.items():
        row |= {name: average.value, f"{name}_low": average.low, f"{name}_high": average.high}
    mean_square = mean(trials.error.to_numpy(float) ** 2)
    return row | {
        "mse": _in_decibels(mean_square.value),
        "mse_low": _in_decibels(mean_square.low),
        "mse_high": _in_decibels(mean_square.high),
        "mse_bound": _in_decibels((trials.bound**2).mean()),
        "success_seconds": _quantiles_as_text(trials.seconds[is_success].to_numpy(float)),
        "peak_mb": trials.peak_mb.max(),
        "solver": " ".join(sorted(set(trials.solver) - {""})),
    }


def _in_decibels(square: float) -> float:
    return float(10 * np.log10(square)) if 0 < square < np.inf else np.nan


def _quantiles_as_text(seconds: Array) -> str:
    """Return some of these times, evenly spaced by rank and ending at the longest, as one text."""
    kept = min(len(seconds), _MAX_SUCCESS_TIMES)
    ranks = np.ceil(np.arange(1, kept + 1) * len(seconds) / max(kept, 1)).astype(int) - 1
    return " ".join(f"{time:.3g}" for time in np.sort(seconds)[ranks])


def unfinished_curves(trials: str | Path, logs: str, results: str) -> list[str]:
    """Describe each curve of the table at `trials` that has errors, crashes or time-outs.

    Returns lines for the user: for each curve its counts, the first message, that trial's log, and
    how to run them again. A chunk lies in the folder `results` as its log does in `logs`.
    """
    table = with_later_columns(read_table(trials))
    lines = []
    for (experiment, curve), rows in table.groupby(["experiment", "curve"], sort=False):
        unfinished = rows[~rows.outcome.isin(["success", "failure"])]
        if unfinished.empty:
            continue
        counts = {fault: sum(rows.outcome == word) for fault, word in _OUTCOME_OF_FAULT.items()}
        faults = ", ".join(count_in_words(count, fault) for fault, count in counts.items() if count)
        first = unfinished.iloc[0]
        lines.append(f"{experiment}, {curve}: {faults} in {len(rows)} trials")
        lines.append(f"    {first.message}")
        if first.log:
            chunks = (
                Path(results, Path(log).relative_to(logs)) for log in unfinished.log.unique() if log
            )
            words = shlex.join(str(chunk.with_suffix(".parquet")) for chunk in chunks)
            lines.append(f"    see {first.log}")
            lines.append(f"    to run them again, repeat your command after: rm {words}")
    return lines


def count_in_words(count: int, fault: str) -> str:
    """Put a count of one of the `FAULTS` into words, such as "1 crash" or "2 crashes"."""
    return f"{count} {_OUTCOME_OF_FAULT[fault] if count == 1 else fault}"


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table atomically, with ten significant digits and a column `format_version`.

    A text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    with atomic(path) as draft:
        versioned = table.map(as_text_cell).assign(format_version=FORMAT_VERSION)
        versioned.to_csv(draft, index=False, float_format="%.10g")


def read_table(path: str | Path) -> pd.DataFrame:
    """Read any table that the workflow stored, and check its format version.

    Parameters
    ----------
    path : str or Path
        A table such as `results/paper/summary.csv` or `results/paper/trials.parquet`. A name that
        does not end in `.csv` is read as Parquet.

    Returns
    -------
    pandas.DataFrame
        The table as it was stored. docs/configuration.md explains the columns. The names of
        experiments and curves are always text, even one such as "None" or "1".

    Raises
    ------
    ValueError
        If the table has no format version, or one that this release cannot read.
    FileNotFoundError
        If there is no such file.

    Examples
    --------
    In a clone of the repository, which holds the published results:

    >>> from sparsephase.study.summary import read_table
    >>> summary = read_table("results/paper/summary.csv")
    >>> summary[summary.experiment == "fig2_tspr"].curve.unique().tolist()
    ['TSPR']
    """
    is_csv = Path(path).suffix == ".csv"
    table = pd.read_csv(path) if is_csv else pd.read_parquet(path)
    if is_csv and (labels := list(table.columns.intersection(_LABEL_COLUMNS))):
        # The labels are read again as plain text. pandas takes "None" or "NA" for an empty cell,
        # and `write_csv` has put an apostrophe before one such as "-3 dB".
        text = pd.read_csv(path, usecols=labels, dtype=str, keep_default_na=False)
        table[labels] = text[labels].map(from_text_cell)
    versions = table["format_version"].unique() if "format_version" in table else [None]
    for version in versions:
        check_version(version, path)
    return table
