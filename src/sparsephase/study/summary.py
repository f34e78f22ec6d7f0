"""The tables of a run: every trial, and one row per point of a curve."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from ..formats.files import as_text_cell, atomic, from_text_cell
from .statistics import mean, median, wilson
from .storage import FORMAT_VERSION, Row, check_version, read_header, read_rows, write_rows
from .trials.instances import Point

POINT = [field.name for field in fields(Point)]
FAULTS = ["errors", "crashes", "timeouts"]
_CURVE = ["experiment", "curve", "method", "options", "told"]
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
    write_rows(trials, rows)
    write_csv(summarise(pd.DataFrame(rows)), summary)
    write_csv(pd.DataFrame(spikes, columns=_EXAMPLE.split()), examples)


def summarise(trials: pd.DataFrame) -> pd.DataFrame:
    groups = trials.groupby(_CURVE + POINT, dropna=False, sort=False)
    return pd.DataFrame(
        dict(zip(_CURVE + POINT, key, strict=True)) | _point(group) for key, group in groups
    )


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
    solvers = " ".join(sorted(set(trials.solver) - {""}))
    return row | {"peak_mb": trials.peak_mb.max(), "solver": solvers}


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
