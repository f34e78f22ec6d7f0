"""Write `provenance.json`: the commit, config, packages and hardware behind a run's results.

The rule `provenance` calls `write_provenance` once the summary exists. `study/published` reads the
file back, to learn whether results are published ones and whether their trials can be reused.
The file is published, so it names no local path and no host.
"""

import json
import platform
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from ...formats.files import write_text
from ...numerics import fft
from ...numerics.sdp_solvers import mosek_fault
from ..planning.experiments import FIGURES_FROM_FILES, Config, Experiment, figure_names
from ..published.checksums import checksums_of
from ..published.reuse import find_published, reused_trials
from ..running.commit import commit_of_package
from ..running.fingerprint import package_files
from ..running.machine import hardware, machine, version_of
from ..running.storage import FORMAT_VERSION
from .scores import score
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


def write_provenance(
    config: Config,
    experiments: dict[str, Experiment],
    summary: str | Path,
    path: str | Path,
    published_pictures: str | Path | None = None,
) -> None:
    """Write to `path` the provenance of the run of these `experiments`, which wrote `summary`.

    The top level describes this run, and the key `experiments` the run that made each experiment.
    One that this run left in the tables keeps the entry that it has in the file being replaced.
    A run that publishes gives the folder of its `published_pictures`, and records checksums.
    """
    table, earlier = read_table(summary), {}
    with suppress(OSError, ValueError):
        earlier = json.loads(Path(path).read_text("utf-8"))
    provenance = _describe_run(config, experiments, table)
    entries = earlier.get("experiments", {}) | _describe_experiments(config, experiments)
    names = [name for name in [*table.experiment.unique(), *FIGURES_FROM_FILES] if name in entries]
    provenance["published"] = published_pictures is not None
    provenance["experiments"] = {name: entries[name] for name in names}
    if published_pictures is not None:
        folders = Path(path).parent, Path(published_pictures)
        drawn = {name: checksums_of(name, *folders) for name in figure_names(config)}
        provenance["checksums"] = earlier.get("checksums", {}) | drawn
    write_text(path, json.dumps(provenance, indent=1) + "\n")


def _describe_experiments(config: Config, experiments: dict[str, Experiment]) -> dict[str, Any]:
    """Return, for each experiment of this run, its commit, its criterion and any reused trials."""
    commit = commit_of_package()
    entries = {name: commit for name in figure_names(config) if name in FIGURES_FROM_FILES}
    for name, experiment in experiments.items():
        entries[name] = commit | {"success": experiment.success, "tolerance": experiment.tolerance}
        if reused := reused_trials(config, experiment):
            _, published = find_published()
            origin = published["experiments"][name]
            entries[name]["reused"] = {"trials": len(reused), "from": origin}
    return entries


def _describe_run(
    config: Config, experiments: dict[str, Experiment], summary: pd.DataFrame
) -> dict[str, Any]:
    """Return the top level of the provenance."""
    curves = [curve for each in experiments.values() for curve in each.curves]
    # Of the config's two local paths, only the last part is kept.
    shortened_paths = {
        key: Path(config[key]).name for key in ("samples", "public_data") if config.get(key)
    }
    return {
        "format_version": FORMAT_VERSION,
        **commit_of_package(),
        "method_fingerprints": {curve.method.name: curve.recipe.code for curve in curves},
        "code": package_files(score.__module__),
        "python": platform.python_version(),
        "packages": {name: version_of(name) for name in _PACKAGES},
        "fft": fft.LIBRARY,
        "solvers": {
            "used": sorted({name for cell in summary.solver.dropna() for name in cell.split()}),
            "mosek_licensed": not mosek_fault(),
        },
        "hardware": hardware(),
        "machine": machine(),
        "config": config | shortened_paths,
    }
