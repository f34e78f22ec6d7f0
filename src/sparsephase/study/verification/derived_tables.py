"""Check that the published summary and claims are what the published trials give."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from ..running.storage import read_rows
from ..tables.claims import write_claims
from ..tables.summary import read_table, summarise, write_csv


def stale_tables(folder: Path) -> list[str]:
    """The differences in words. Nothing in `folder` is written."""
    with tempfile.TemporaryDirectory() as scratch:
        summary, claims = Path(scratch, "summary.csv"), Path(scratch, "claims.md")
        write_csv(summarise(pd.DataFrame(read_rows(folder / "trials.parquet"))), summary)
        write_claims(str(folder / "summary.csv"), str(claims), f"{scratch}/claims.html")
        differences = _differing_columns(read_table(folder / "summary.csv"), read_table(summary))
        if claims.read_text("utf-8") != (folder / "claims.md").read_text("utf-8"):
            differences.append("claims.md does not follow from summary.csv")
    return differences


def _differing_columns(published: pd.DataFrame, derived: pd.DataFrame) -> list[str]:
    if len(published) != len(derived):
        return [f"summary.csv has {len(published)} rows, but the trials give {len(derived)}"]
    names = [name for name in published if not _is_equal(published[name], derived.get(name))]
    return [f"summary.csv does not follow from the trials in {', '.join(names)}"] if names else []


def _is_equal(published: pd.Series, derived: pd.Series | None) -> bool:
    if derived is not None and published.dtype.kind == derived.dtype.kind == "f":
        return np.allclose(published, derived, rtol=1e-6, atol=0, equal_nan=True)
    return published.equals(derived)
