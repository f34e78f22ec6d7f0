"""What produced a run's results. Nothing here names a local path or a host."""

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
from ..planning.experiments import FROM_FILES, Config, experiments, figure_names
from ..published.record import published_provenance
from ..published.reuse import find_published, reused_trials
from ..running.storage import FORMAT_VERSION
from .summary import read_table

_PACKAGES = """sparsephase snakemake numpy scipy ducc0 finufft gemmi cvxpy scs clarabel mosek pandas
pyarrow seaborn"""


def write_provenance(config: Config, summary: str, path: str, is_publishing: bool = False) -> None:
    """The top level describes this run, and `experiments` the run that made each experiment."""
    table = read_table(summary)
    provenance = _provenance(config, table)
    earlier = (is_publishing and published_provenance(Path(path).parent)) or {"experiments": {}}
    made = earlier["experiments"] | _experiments(config, provenance)
    names = [name for name in [*table.experiment.unique(), *FROM_FILES] if name in made]
    provenance |= {"published": is_publishing, "experiments": {name: made[name] for name in names}}
    write_text(path, json.dumps(provenance, indent=1) + "\n")


def _experiments(config: Config, provenance: dict[str, Any]) -> dict[str, Any]:
    """An entry for each experiment of this run."""
    commit = {key: provenance[key] for key in ("commit", "uncommitted_changes")}
    entries = {name: commit for name in figure_names(config) if name in FROM_FILES}
    for name, experiment in experiments(config).items():
        entries[name] = commit | {"success": experiment.success, "tolerance": experiment.tolerance}
        if reused := reused_trials(config, experiment):
            origin = find_published()[1]["experiments"][name]
            entries[name]["reused"] = {"trials": len(reused), "from": origin}
    return entries


def _provenance(config: Config, summary: pd.DataFrame) -> dict[str, Any]:
    installed = {dist.name.lower(): dist.version for dist in metadata.distributions()}
    changed = _git("status", "--porcelain", "--", "src", "workflow", "config", "Snakefile")
    curves = [curve for each in experiments(config).values() for curve in each.curves]
    names = {key: Path(config[key]).name for key in ("samples", "public_data") if config.get(key)}
    return {
        "format_version": FORMAT_VERSION,
        "commit": _git("rev-parse", "HEAD"),
        "uncommitted_changes": None if changed is None else bool(changed),
        "method_fingerprints": {curve.method: curve.recipe.code for curve in curves},
        "python": platform.python_version(),
        "packages": {name: installed.get(name) for name in _PACKAGES.split()},
        "fft": fft.LIBRARY,
        "solvers": {
            "used": sorted({name for cell in summary.solver.dropna() for name in cell.split()}),
            "mosek_licensed": mosek_is_licensed(),
        },
        "hardware": {
            "system": f"{platform.system()} {platform.machine()}",
            "processor": _processor(),
            "cores": os.cpu_count(),
            "memory_gib": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30),
        },
        "config": config | names,
    }


def _git(*arguments: str) -> str | None:
    try:
        done = subprocess.run(["git", *arguments], capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return done.stdout.strip()


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()
