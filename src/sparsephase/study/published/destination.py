"""Decide where a run writes its tables and figures, so that it cannot damage published ones.

Published results are replaced an experiment at a time, and only by a run of that experiment as the
files in config/ define it. Any other run writes into a subfolder beside them. The workflow calls
`choose_destination` after it has validated the config, and before it builds the experiments.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

from ..planning.experiments import (
    FIGURES_FROM_FILES,
    Config,
    figure_names,
    public_folders,
    source_of,
)
from .record import published_provenance

# The config keys that decide what a table or a figure holds. A run that overrides any of them
# cannot be published.
_DEFINING_KEYS = (
    "seed",
    "solver",
    "timeout",
    "trials",
    "experiments",
    "measurements",
    "structures",
    "survey",
)


@dataclass(frozen=True)
class Destination:
    """What a run makes, and where it puts that.

    Attributes
    ----------
    figures : list of str
        The names of the figures to make.
    subfolder : str
        "" or "/local", to be appended to the folders of the scale's tables and figures.
    is_publishing : bool
        Whether the run replaces published results.
    note : str
        A message for the user if the run does something unexpected, or else "".
    """

    figures: list[str]
    subfolder: str = ""
    is_publishing: bool = False
    note: str = ""


def choose_destination(config: Config, overridden: list[str], listing: str | Path) -> Destination:
    """Decide whether this run publishes, writes to a local subfolder, or is an ordinary run.

    Parameters
    ----------
    config : Config
        The config of this run.
    overridden : list of str
        The keys at its top to which the user has given another value than the scale's files do.
    listing : str or Path
        config/public_files.csv, which names the public files.

    Raises
    ------
    ValueError
        If the config says `publish`, but overrides a defining key, or asks under `only` for a
        figure whose public data is missing.
    """
    scale, figures = config.get("scale", "quick"), figure_names(config)
    asks_to_publish = config.get("publish")
    if not (asks_to_publish or published_provenance(f"results/{scale}")):
        return Destination(figures)  # this scale has nothing to protect

    changed = [key for key in _DEFINING_KEYS if key in overridden]
    if asks_to_publish and changed:
        raise ValueError(
            f"config key publish: this run overrides {changed[0]}, but only what the files in "
            "config/ define can be published"
        )
    if not asks_to_publish and (changed or config.get("only") or config.get("reuse")):
        note = (
            f"The published results stay as they are. This run's tables go to results/{scale}/local"
            f", and its figures to paper_figures/{scale}/local."
        )
        return Destination(figures, "/local", note=note)

    # The run publishes: it was asked to, or it is the whole scale as config/ defines it.
    figures = _add_figures_of_the_same_trials(config, figures)
    missing = {name: _first_missing_file(config, name, listing) for name in figures}
    lacking_data = [name for name in figures if missing[name]]
    if not lacking_data:
        return Destination(figures, is_publishing=True)
    first = missing[lacking_data[0]]
    advice = f'{first} is missing: run `make data`, and give CONFIG="public_data=data"'
    if config.get("only"):
        raise ValueError(
            f"config key publish: {lacking_data[0]} needs the public data, and {advice}"
        )
    note = f"The figures on public data stay as they were published, since {advice}."
    remaining = [name for name in figures if name not in lacking_data]
    return Destination(remaining, is_publishing=True, note=note)


def _add_figures_of_the_same_trials(config: Config, figures: list[str]) -> list[str]:
    """Return `figures` and all others that show their trials, which would otherwise go stale."""
    sources = {source_of(config, name) for name in figures if name not in FIGURES_FROM_FILES}
    entries = [name for name, entry in config["experiments"].items() if entry]
    of_same_trials = [name for name in entries if source_of(config, name) in sources]
    # `figures` omits a figure from files that has no input. If the user named it, it comes back,
    # so that the missing data is reported.
    wanted = figures + config.get("only", [])
    return of_same_trials + [name for name in FIGURES_FROM_FILES if name in wanted]


def _first_missing_file(config: Config, figure: str, listing: str | Path) -> str | None:
    """Name what a figure lacks of the public data, for a message, or return None if nothing."""
    needed, folder = public_folders(config, figure), config.get("public_data")
    if not (needed and folder):
        return "the public data" if needed else None
    targets = (
        row["target"] for row in csv.DictReader(Path(listing).read_text("utf-8").splitlines())
    )
    paths = (Path(folder, target) for target in targets if target.split("/")[0] in needed)
    return next((str(path) for path in paths if not path.exists()), None)
