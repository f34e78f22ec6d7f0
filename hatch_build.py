"""Write the commit into a wheel, where git can no longer be asked for it."""

import json
import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class RecordCommit(BuildHookInterface):
    """Adds `_commit.json`, which `study/running/commit.py` reads."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        if version != "editable":
            ask = runpy.run_path(f"{self.root}/src/sparsephase/study/running/commit.py")
            path = Path(self.scratch.name, "_commit.json")
            path.write_text(json.dumps(ask["commit_of_package"]()))
            build_data["force_include"][str(path)] = "sparsephase/_commit.json"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()
