"""Decide where a run writes its tables and figures, so that it cannot damage published ones.

Published results are replaced an experiment at a time, and only by a run of that experiment as the
files in config/ define it. Any other run writes into a subfolder beside them.
"""

import csv
from dataclasses import dataclass
from pathlib import Path

from ..planning.experiments import (
    FROM_FILES,
    Config,
    asked_for,
    figure_names,
    needs_public_data,
    source_of,
)
from .record import published_provenance

# The config keys that decide what a table or a figure holds.
_DEFINING = "seed solver timeout trials experiments measurements structures survey"


@dataclass(frozen=True)
class Destination:
    """The `figures` that a run makes, and where it puts them and its tables.

    `subfolder` is "" or "/local". `note` tells the user of anything that they would not expect.
    """

    figures: list[str]
    subfolder: str = ""
    is_publishing: bool = False
    note: str = ""


def choose_destination(config: Config, defined: Config, listing: str | Path) -> Destination:
    """`defined` is the config without the user's own keys, and `listing` names the public files."""
    scale, figures = config.get("scale", "quick"), figure_names(config)
    if not (config.get("publish") or published_provenance(f"results/{scale}")):
        return Destination(figures)
    changed = [key for key in _DEFINING.split() if config.get(key) != defined.get(key)]
    if config.get("publish") and changed:
        raise ValueError(
            f"config key publish: this run overrides {changed[0]}, but only what the files in "
            "config/ define can be published"
        )
    if not config.get("publish") and (changed or config.get("only") or config.get("reuse")):
        note = (
            f"The published results stay as they are. This run's tables go to results/{scale}/local"
            f", and its figures to paper_figures/{scale}/local."
        )
        return Destination(figures, "/local", note=note)

    figures = _with_figures_of_the_same_trials(config, figures)
    missing = _first_missing_file(config.get("public_data"), listing)
    lacking = [name for name in figures if missing and needs_public_data(config, name)]
    if not lacking:
        return Destination(figures, is_publishing=True)
    advice = f'{missing} is missing: run `make data`, and give CONFIG="public_data=data"'
    if config.get("only"):
        raise ValueError(f"config key publish: {lacking[0]} needs the public data, and {advice}")
    note = f"The figures on public data stay as they were published, since {advice}."
    return Destination([name for name in figures if name not in lacking], "", True, note)


def _with_figures_of_the_same_trials(config: Config, figures: list[str]) -> list[str]:
    """A published figure must be drawn again whenever the trials that it shows are replaced."""
    sources = {source_of(config, name) for name in figures if name not in FROM_FILES}
    entries = [name for name, entry in config["experiments"].items() if entry]
    same = [name for name in entries if source_of(config, name) in sources]
    return same + [name for name in FROM_FILES if name in figures + asked_for(config)]


def _first_missing_file(folder: str | None, listing: str | Path) -> str | None:
    if not folder:
        return "the public data"
    rows = csv.DictReader(Path(listing).read_text("utf-8").splitlines())
    paths = (Path(folder, row["target"]) for row in rows)
    return next((str(path) for path in paths if not path.exists()), None)
