"""Check that the published summary, claims and comparisons are what the published trials give.

`__main__` runs `stale_tables` beside the replays. It finds what they cannot: a change to the code
that derives these tables, or an edit to the tables themselves.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..running.storage import read_rows
from ..tables.claims_page import write_claims
from ..tables.summary import read_table, summarise, write_csv
from ..tables.typesetting import write_tables

# Two numbers of the summary agree within this share, which leaves room for other rounding.
_RELATIVE_TOLERANCE = 1e-6


def stale_tables(folder: Path, styles: dict[str, dict[str, Any]]) -> list[str]:
    """Derive the summary, the claims and the comparisons again, and say how they differ.

    The summary is derived from the trials in `folder`, and the rest from the tables that are
    published there. `styles` has each experiment's `figure` entry. Nothing in `folder` is written.
    """
    with tempfile.TemporaryDirectory() as scratch:
        summary, claims = Path(scratch, "summary.csv"), Path(scratch, "claims.md")
        write_csv(summarise(pd.DataFrame(read_rows(folder / "trials.parquet"))), summary)
        tables = str(folder / "summary.csv"), str(folder / "trials.parquet")
        write_claims(*tables, str(claims), f"{scratch}/claims.html")
        differences = _differing_columns(read_table(folder / "summary.csv"), read_table(summary))
        if claims.read_text("utf-8") != (folder / "claims.md").read_text("utf-8"):
            differences.append("claims.md does not follow from summary.csv")
        write_tables(styles, *tables, Path(scratch))
        for path in (Path(scratch, "comparisons.csv"), *sorted(Path(scratch).glob("tables/*"))):
            name = path.relative_to(scratch)
            if not (folder / name).is_file() or not _is_same_file(folder / name, path):
                differences.append(f"{name} does not follow from the trials")
    return differences


def _is_same_file(published: Path, derived: Path) -> bool:
    if derived.suffix == ".csv":
        return not _differing_columns(read_table(published), read_table(derived))
    return published.read_bytes() == derived.read_bytes()


def _differing_columns(published: pd.DataFrame, derived: pd.DataFrame) -> list[str]:
    """Describe how two summaries differ. A column that only the `derived` one has is no fault."""
    if len(published) != len(derived):
        return [f"summary.csv has {len(published)} rows, but the trials give {len(derived)}"]
    names = [name for name in published if not _is_same_column(published[name], derived.get(name))]
    return [f"summary.csv does not follow from the trials in {', '.join(names)}"] if names else []


def _is_same_column(published: pd.Series, derived: pd.Series | None) -> bool:
    if derived is not None and published.dtype.kind == derived.dtype.kind == "f":
        return np.allclose(published, derived, rtol=_RELATIVE_TOLERANCE, atol=0, equal_nan=True)
    return published.equals(derived)
