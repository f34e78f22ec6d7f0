"""Write `provenance.json`: the commit, config, packages and hardware behind a run's results.

The rule `provenance` calls `write_provenance` once the summary exists. `study/published` reads the
file back, to learn whether results are published ones and whether their trials can be reused.
The file is published, so it names no local path and no host.
"""

import json
import os
import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from ...formats.files import write_text
from ...numerics import fft
from ...numerics.sdp_solvers import mosek_is_licensed
from ..planning.experiments import FIGURES_FROM_FILES, Config, experiments, figure_names
from ..published.record import published_provenance
from ..published.reuse import find_published, reused_trials
from ..running.storage import FORMAT_VERSION
from .summary import read_table

# The packages whose versions are recorded. One that is not installed is recorded as null.
_PACKAGES = (
    "sparsephase",
    "snakemake",
    "numpy",
    "scipy",
    "ducc0",
    "finufft",
    "gemmi",
    "cvxpy",
    "scs",
    "clarabel",
    "mosek",
    "pandas",
    "pyarrow",
    "seaborn",
)


def write_provenance(config: Config, summary: str, path: str, is_publishing: bool = False) -> None:
    """Write to `path` the provenance of the run whose `summary.csv` lies at `summary`.

    The top level describes this run, and the key `experiments` the run that made each experiment.
    These differ when a run `is_publishing` only some experiments: the others then keep the entries
    that they have in the file that is being replaced.
    """
    table = read_table(summary)
    provenance = _describe_run(config, table)
    earlier = published_provenance(Path(path).parent) if is_publishing else None
    earlier_entries = earlier["experiments"] if earlier else {}
    entries = earlier_entries | _describe_experiments(config, provenance)
    names = [name for name in [*table.experiment.unique(), *FIGURES_FROM_FILES] if name in entries]
    provenance["published"] = is_publishing
    provenance["experiments"] = {name: entries[name] for name in names}
    write_text(path, json.dumps(provenance, indent=1) + "\n")


def _describe_experiments(config: Config, provenance: dict[str, Any]) -> dict[str, Any]:
    """Return, for each experiment of this run, its commit, its criterion and any reused trials."""
    commit = {key: provenance[key] for key in ("commit", "uncommitted_changes")}
    entries = {name: commit for name in figure_names(config) if name in FIGURES_FROM_FILES}
    for name, experiment in experiments(config).items():
        entries[name] = commit | {"success": experiment.success, "tolerance": experiment.tolerance}
        if reused := reused_trials(config, experiment):
            _, published = find_published()
            origin = published["experiments"][name]
            entries[name]["reused"] = {"trials": len(reused), "from": origin}
    return entries


def _describe_run(config: Config, summary: pd.DataFrame) -> dict[str, Any]:
    """Return the top level of the provenance. Outside a git checkout, the commit is None."""
    installed = {dist.name.lower(): dist.version for dist in metadata.distributions()}
    changed = _git("status", "--porcelain", "--", "src", "workflow", "config", "Snakefile")
    curves = [curve for each in experiments(config).values() for curve in each.curves]
    # Of the config's two local paths, only the last part is kept.
    shortened_paths = {
        key: Path(config[key]).name for key in ("samples", "public_data") if config.get(key)
    }
    return {
        "format_version": FORMAT_VERSION,
        "commit": _git("rev-parse", "HEAD"),
        "uncommitted_changes": None if changed is None else bool(changed),
        "method_fingerprints": {curve.method: curve.recipe.code for curve in curves},
        "python": platform.python_version(),
        "packages": {name: installed.get(name) for name in _PACKAGES},
        "fft": fft.LIBRARY,
        "solvers": {
            "used": sorted({name for cell in summary.solver.dropna() for name in cell.split()}),
            "mosek_licensed": mosek_is_licensed(),
        },
        "hardware": {
            "system": f"{platform.system()} {platform.machine()}",
            "processor": _processor_name(),
            "cores": os.cpu_count(),
            "memory_gib": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30),
        },
        "config": config | shortened_paths,
    }


def _git(*arguments: str) -> str | None:
    """Return git's output, or None if git is missing or fails."""
    try:
        done = subprocess.run(["git", *arguments], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()


def _processor_name() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()
