"""`sparsephase workflow`."""

import subprocess
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from ..copying import bring_up_to_date


def run(arguments: Namespace) -> int:
    if not all(map(find_spec, ("snakemake", "pandas", "pebble", "pyarrow", "seaborn"))):
        raise ValueError("the workflow needs its extra: install sparsephase as '.[workflow]'")
    for note in bring_up_to_date(Path(arguments.folder)):
        print(f"sparsephase: {note}", file=sys.stderr)
    has_profile = any(word.startswith("--profile") for word in arguments.snakemake)
    profile = [] if has_profile else ["--profile", "workflow/profiles/default"]
    command = [sys.executable, "-m", "snakemake", *profile, *arguments.snakemake]
    return subprocess.run(command, cwd=arguments.folder, check=False).returncode
