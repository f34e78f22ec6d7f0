"""Find the commit of sparsephase itself, whatever repository the user works in.

The build of a wheel runs this file on its own, so it imports nothing from the package.
"""

import json
import subprocess
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).resolve().parents[2]


def commit_of_package() -> dict[str, Any]:
    """Return the `commit`, and whether there are `uncommitted_changes`. Unknown is None."""
    if (built := _PACKAGE / "_commit.json").is_file():
        return dict(json.loads(built.read_text("utf-8")))
    # A copy of the source that lies somewhere inside another repository is not that repository.
    if _git("rev-parse", "--show-prefix") != "" or not _git("ls-files", "src/sparsephase"):
        return {"commit": None, "uncommitted_changes": None}
    changed = _git("status", "--porcelain", "--", "src", "workflow", "config", "Snakefile")
    return {"commit": _git("rev-parse", "HEAD"), "uncommitted_changes": bool(changed)}


def _git(*arguments: str) -> str | None:
    """Return git's output in the top folder of a checkout, or None if git is missing or fails."""
    command = ["git", "-C", str(_PACKAGE.parents[1]), *arguments]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
