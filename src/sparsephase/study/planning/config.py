"""Assemble the workflow's config, and validate it before any job runs.

This is the first step of a run. experiments.py then builds the experiments from the config. Every
error names the config key at fault.
"""

import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import isnan
from pathlib import Path
from typing import Any

import yaml

from ...numerics.sdp_solvers import check_solver
from .experiment_checks import check_experiment, config_fault
from .experiments import FIGURES_FROM_FILES, Config, figure_names

# The values of these keys are always text, even if they look like a number, as a title "2026" does.
_TEXT_KEYS = (
    "scale",
    "solver",
    "title",
    "caption",
    "label",
    "y_label",
    "uses",
    "file",
    "variable",
    "model",
    "space_group",
    "command",
    "function",
)
# These keys hold a name or a path. They are never numbers, but they can be set to null.
_TEXT_OR_NULL_KEYS = ("only", "samples", "public_data")
# The words, in lower case, that stand for a Boolean or for null.
_KEYWORDS = {"true": True, "false": False, "null": None, "none": None, "~": None}
_FORMER_NAME = "TSPR, values by the SDP alone"
# About a year. Longer times are cut to this, since neither schedulers nor JSON accept `inf`.
_MAX_SECONDS = 30_000_000


def load_config(files: Iterable[str | Path], own: Mapping[str, Any]) -> dict[str, Any]:
    """Return the YAML `files` merged in their order, with the user's `own` keys over them all.

    The workflow passes config/experiments.yaml, the file of the scale, and config/config.yaml.
    The result is not yet validated.
    """
    config: dict[str, Any] = {}
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # the faster one, if PyYAML has it
    for path in files:
        _merge(config, yaml.load(Path(path).read_text("utf-8"), loader) or {})
    _merge(config, _parse_text_values(own))
    _follow_renamed_curve(config)
    for key in ("timeout", "chunk_seconds"):
        if isinstance(seconds := config.get(key), float | int):
            # The schema would accept NaN as a number. As text, it is refused.
            config[key] = "nan" if isnan(seconds) else min(seconds, _MAX_SECONDS)
    return config


def _follow_renamed_curve(config: dict[str, Any]) -> None:
    """Apply to Figure 4's "TSPR" what a config says of that curve under its former name."""
    with suppress(KeyError, TypeError):
        curves = config["experiments"]["fig4_sdp"]["curves"]
        if "method" not in curves[_FORMER_NAME]:
            _merge(curves, {"TSPR": curves.pop(_FORMER_NAME)})


def _merge(config: dict[str, Any], override: Mapping[str, Any]) -> None:
    """Update `config` in place. Mappings are merged key by key, and all else is replaced."""
    for key, value in override.items():
        if isinstance(value, Mapping) and isinstance(config.get(key), dict):
            _merge(config[key], value)
        else:
            config[key] = value


def _parse_text_values(value: Any, key: object = None) -> Any:
    """Turn text into numbers, Booleans and None, at any depth. `key` is the one that holds `value`.

    Snakemake hands over the nested values that follow `--config` as text.
    """
    if isinstance(value, Mapping):
        return {name: _parse_text_values(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_parse_text_values(each, key) for each in value]
    if not isinstance(value, str) or key in _TEXT_KEYS:
        return value
    if key not in _TEXT_OR_NULL_KEYS:
        for number_type in (int, float):
            with suppress(ValueError):
                return number_type(value)
    return _KEYWORDS.get(value.lower(), value)


def validate(config: Config, schema: str | Path) -> None:
    """Raise `ValueError` unless the config fits the schema, and its chosen experiments can run.

    `schema` is the path of a JSON schema that is written in YAML.
    """
    # Jupyter installs rfc3987_syntax. jsonschema would import it, and spend a second on compiling
    # a grammar that our schema never uses. An entry of None makes that import fail at once.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    import jsonschema

    validator = jsonschema.Draft202012Validator(yaml.safe_load(Path(schema).read_text("utf-8")))
    if error := jsonschema.exceptions.best_match(validator.iter_errors(config)):
        raise config_fault(".".join(map(str, error.absolute_path)), error.message)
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
