"""Put a config together, and check it before any job runs. Every message names the key at fault."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import isnan
from pathlib import Path
from typing import Any

import yaml

from ...numerics.sdp_solvers import check_solver
from .experiment_checks import check_experiment, fault
from .experiments import FROM_FILES, Config, figure_names

_TEXT = (
    "scale solver title caption label y_label uses file variable model space_group command function"
)
# In seconds, about a year: it stands for `inf`, which neither schedulers nor JSON take.
_LONGEST = 30_000_000
_WORDS = {"true": True, "false": False, "null": None, "none": None, "~": None}


def load_config(files: Iterable[str | Path], own: Mapping[str, Any]) -> dict[str, Any]:
    """Put a config together: the experiments, a scale over them, and the user's keys over both."""
    config: dict[str, Any] = {}
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    for path in files:
        _merge(config, yaml.load(Path(path).read_text("utf-8"), loader) or {})
    _merge(config, _typed(own))
    for key in ("timeout", "chunk_seconds"):
        if isinstance(seconds := config.get(key), float | int):
            config[key] = "nan" if isnan(seconds) else min(seconds, _LONGEST)  # for the schema
    return config


def _merge(config: dict[str, Any], override: Mapping[str, Any]) -> None:
    for key, value in override.items():
        if isinstance(value, Mapping) and isinstance(config.get(key), dict):
            _merge(config[key], value)
        else:
            config[key] = value


def _typed(value: Any, key: object = None) -> Any:
    """Snakemake hands over what follows `--config` as text, however deep it lies."""
    if isinstance(value, Mapping):
        return {name: _typed(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_typed(each, key) for each in value]
    if not isinstance(value, str) or key in _TEXT.split():
        return value
    for number in () if key in ("only", "samples", "public_data") else (int, float):
        with suppress(ValueError):
            return number(value)
    return _WORDS.get(value.lower(), value)


def validate(config: Config, schema: str | Path) -> None:
    """Raise `ValueError` unless the config fits the schema and makes sense."""
    # If Jupyter has brought this in, jsonschema spends a second compiling a grammar we never use.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    import jsonschema

    validator = jsonschema.Draft202012Validator(yaml.safe_load(Path(schema).read_text("utf-8")))
    if error := jsonschema.exceptions.best_match(validator.iter_errors(config)):
        raise fault(".".join(map(str, error.absolute_path)), error.message)
    try:
        check_solver(config["solver"])
    except ValueError as reason:
        raise fault("solver", reason) from None
    if config.get("public_data") and not Path(config["public_data"]).is_dir():
        raise fault("public_data", f"{config['public_data']} is no folder")
    for name in figure_names(config):
        if name in FROM_FILES:
            continue
        if name not in config["experiments"]:
            raise fault("only", f"there is no experiment {name!r}")
        check_experiment(config, name)
