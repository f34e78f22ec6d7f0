"""`sparsephase workflow`."""

import subprocess
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from ..files import atomic

_PACKAGE = Path(__file__).parents[1]
_PARTS = ("Snakefile", "environment.yml", "workflow", "config", "notebooks")


def run(arguments: Namespace) -> int:
    if not all(map(find_spec, ("snakemake", "pandas", "pebble", "pyarrow", "seaborn"))):
        raise ValueError("the workflow needs its extra: install sparsephase as '.[workflow]'")
    # A wheel carries the workflow inside the package; a checkout has it at the top.
    source = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
    folder = Path(arguments.folder)
    for part in _PARTS:
        for path in (source / part, *(source / part).rglob("*")):
            target = folder / path.relative_to(source)
            if path.is_file() and path.suffix != ".pyc" and not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                with atomic(target) as draft:
                    draft.write_bytes(path.read_bytes())
    has_profile = any(word.startswith("--profile") for word in arguments.snakemake)
    profile = [] if has_profile else ["--profile", "workflow/profiles/default"]
    command = [sys.executable, "-m", "snakemake", *profile, *arguments.snakemake]
    return subprocess.run(command, cwd=folder, check=False).returncode
