"""Real measurements from a folder of public data, each given to `locate` as the config lists it."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.description import Reading
from ..outcomes.locating import Finding, locate_file
from .storage import Row


def locate_measurement(folder: str, entry: dict[str, Any]) -> tuple[Finding | None, Row]:
    """The finding and its row of the table. A missing or unreadable file is only that row."""
    path, start = Path(folder, entry["file"]), time.process_time()
    row = {"file": entry["file"], "expected": entry.get("expected"), "unit": entry.get("unit")}
    flags = {name: entry[name] for name in ("kind", "variable", "axis", "band") if name in entry}
    try:
        finding = locate_file(path, Reading(**flags), workers=1)
    except ValueError as reason:
        return None, row | {"status": "bad input", "message": str(reason).removeprefix(f"{path}: ")}
    row |= {
        "status": finding.status,
        "k": len(finding.located.values),
        "message": finding.located.message,
    }
    if 1 < row["k"] <= 8:
        offset, errors, ratio = finding.separations()[0]
        row |= {"separation": np.linalg.norm(offset), "error": errors.max(), "ratio": ratio}
    return finding, row | {"seconds": time.process_time() - start}
