"""Assemble the workflow's config, and validate it before any job runs.

This is the first step of a run. experiments.py then builds the experiments from the config. Every
error names the config key at fault.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ...numerics.sdp_solvers import check_solver
from .config_files import merged, read_file
from .config_model import Workflow
from .experiment_checks import check_experiment, config_fault
from .experiments import FIGURES_FROM_FILES, Config, figure_names

# Figure 4's curve "TSPR" had this name in earlier configs.
_FORMER_NAME = "TSPR, values by the SDP alone"


def load_config(files: Iterable[str | Path], own: Mapping[str, Any]) -> Config:
    """Return the `files` merged in their order, with the user's `own` keys over them all.

    The workflow passes config/experiments.yaml and the file of the scale. Each value has the type
    of config_model.py, and a key that is null is left out. Raises `ValueError` otherwise.
    """
    config = _with_renamed_curve(merged(*map(read_file, files), own))
    try:
        return Workflow.model_validate(config).model_dump(exclude_none=True, warnings=False)
    except ValidationError as faults:
        fault = faults.errors()[0]
        reason = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "extra_forbidden":
            reason = "there is no such key"
        elif not isinstance(fault["input"], dict):
            reason += f", but it is {fault['input']!r}"
        raise config_fault(
            ".".join(map(str, fault["loc"])), reason[0].lower() + reason[1:]
        ) from None


def _with_renamed_curve(config: Config) -> Config:
    """Apply to Figure 4's "TSPR" what the config says of that curve under its former name."""
    with suppress(KeyError, TypeError):
        override = config["experiments"]["fig4_sdp"]["curves"][_FORMER_NAME]
        if "method" not in override:
            curves = {"TSPR": override, _FORMER_NAME: None}
            return merged(config, {"experiments": {"fig4_sdp": {"curves": curves}}})
    return config


def foreign_keys(config: Mapping[str, Any]) -> list[str]:
    """Return the keys at the top that are not ours, as an outer workflow's config has them."""
    return [key for key in config if key not in Workflow.model_fields]


def validate(config: Config) -> None:
    """Raise `ValueError` unless the chosen experiments of a loaded config can run."""
    try:
        check_solver(config["solver"])
    except ValueError as reason:
        raise config_fault("solver", reason) from None
    if config.get("public_data") and not Path(config["public_data"]).is_dir():
        raise config_fault("public_data", f"{config['public_data']} is no folder")
    for name in figure_names(config):
        if name in FIGURES_FROM_FILES:
            continue
        if name not in config["experiments"]:
            raise config_fault("only", f"there is no experiment {name!r}")
        check_experiment(config, name)
