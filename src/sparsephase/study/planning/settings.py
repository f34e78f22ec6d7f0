"""Put a config together: the experiments, a scale over them, and the user's keys over both."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import isnan
from pathlib import Path
from typing import Any

import yaml

_TEXT = {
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
}
# In seconds, about a year: it stands for `inf`, which neither schedulers nor JSON take.
_LONGEST = 30_000_000
_WORDS = {"true": True, "false": False, "null": None, "none": None, "~": None}


def load_config(files: Iterable[str | Path], own: Mapping[str, Any]) -> dict[str, Any]:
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
    if not isinstance(value, str) or key in _TEXT:
        return value
    for number in () if key in ("only", "samples", "public_data") else (int, float):
        with suppress(ValueError):
            return number(value)
    return _WORDS.get(value.lower(), value)
