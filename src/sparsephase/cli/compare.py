"""`sparsephase compare`: run a user's method beside the baselines, and print where it stands.

It writes a config for the standard set, and runs this release's own workflow on that, in the
working folder. So finished trials are kept, and an edit of the method reruns only its own.
"""

import textwrap
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..formats.files import atomic
from .workflow import require_the_extra, run_snakemake, shipped_folder

_LINE_WIDTH = 100


def compare(arguments: Namespace) -> int:
    """Run the comparison that the parsed flags describe, and return Snakemake's status."""
    require_the_extra()
    from ruamel.yaml import YAML

    from ..study.planning.standard_set import COMPARE, config_with
    from ..study.tables.ranking import ranking
    from ..study.tables.summary import read_table

    shipped, results = shipped_folder(), Path("results", COMPARE)
    if arguments.time_limit is not None and not arguments.time_limit > 0:
        raise ValueError("--time-limit must be above 0")
    experiments, curve = shipped / "config/experiments.yaml", _curve(arguments)
    config = config_with(arguments.name, curve, experiments, arguments.time_limit, arguments.trials)
    results.mkdir(parents=True, exist_ok=True)
    with atomic(path := results / "config.yaml") as draft:
        yaml = YAML(typ="safe", pure=True)
        yaml.representer.sort_base_mapping_type_on_output = False
        yaml.dump(config, draft)
    entry = config["experiments"][COMPARE]
    print(f"{_in_words(arguments.name, entry['curves'][arguments.name])} The config is {path}")

    words = ["--snakefile", f"{shipped}/Snakefile", "--configfile", str(path)]
    words += ["--profile", f"{shipped}/workflow/profiles/default"]
    if status := run_snakemake([*words, "--cores", str(arguments.cores or "all")]):
        return status
    tables = (read_table(results / name) for name in ("summary.csv", "trials.parquet"))
    summary, trials = (table[table.experiment == COMPARE] for table in tables)
    ranked = ranking(summary, trials, entry["figure"])
    for problem, cells in ranked.cells().groupby("Problem", sort=False):
        print(f"\n{problem}")
        shown = cells.drop(columns="Problem")
        print(shown.to_markdown(index=False, tablefmt="simple", disable_numparse=True))
    print("", textwrap.fill(" ".join(ranked.notes), _LINE_WIDTH), "", sep="\n")
    print(*ranked.standings(), sep="\n")
    return 0


def _curve(arguments: Namespace) -> dict[str, Any]:
    """Return the keys of a curve that the flags give."""
    curve = {
        "method": arguments.method,
        "command": arguments.program,
        "takes": arguments.takes,
        "told": arguments.told and ",".join(arguments.told).split(","),
        "inputs": arguments.inputs,
        "options": _settings("--options", arguments.options, is_list=False),
        "tune": _settings("--tune", arguments.tune, is_list=True),
        "sweep": _settings("--sweep", arguments.sweep, is_list=True),
    }
    return {key: value for key, value in curve.items() if value is not None}


def _settings(flag: str, words: list[str] | None, is_list: bool) -> dict[str, Any] | None:
    """Read words such as rounds=30 or, as lists, rounds=10,30. The values are YAML."""
    from ..study.planning.config_files import read_settings

    settings: dict[str, Any] = {}
    for word in words or []:
        name, equals, value = word.partition("=")
        if not (name and equals and value):
            raise ValueError(f"{flag} takes NAME=VALUE, and not {word!r}")
        needs_brackets = is_list and not value.startswith("[")
        settings |= read_settings([f"{name}=[{value}]" if needs_brackets else word])
    return settings or None


def _in_words(name: str, curve: dict[str, Any]) -> str:
    """Say how the method will be called, since some of that was guessed."""
    limit = f"{curve['time_limit']:g} s a trial" if "time_limit" in curve else "no time limit"
    told = ", ".join(curve["told"]) or "nothing"
    return f"{name} takes the {curve['takes']}, is told {told}, and has {limit}."
