"""Read config files and `--config` settings as YAML 1.2, and merge them.

Snakemake has read them as YAML 1.1 before the workflow starts. There `010` is 8, `10:10:40` is
36640, `1e3` is text, and the first of two equal keys is dropped in silence. So they are read again.
"""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache, reduce
from math import inf, nan
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, MappingNode, ScalarNode, YAMLError

# Besides what YAML 1.2 says, these words have a meaning as values, unless they are in quotes.
_WORDS: dict[str, Any] = {"yes": True, "on": True, "no": False, "off": False, "none": None}
_WORDS |= {"inf": inf, "-inf": -inf, "nan": nan}
_TEXT_TAGS = ("tag:yaml.org,2002:str", "tag:yaml.org,2002:timestamp")
_MERGE_TAG = "tag:yaml.org,2002:merge"


def merged(*configs: Mapping[str, Any]) -> dict[str, Any]:
    """Return the configs, each over those before it. Mappings merge by key; all else replaces."""

    def merge(base: Any, override: Any) -> Any:
        if not (isinstance(base, Mapping) and isinstance(override, Mapping)):
            return override
        return {**base, **{key: merge(base.get(key), value) for key, value in override.items()}}

    return reduce(merge, configs, {})


def read_file(path: str | Path) -> dict[str, Any]:
    """Return the config in a YAML or JSON file, or raise a `ValueError` that names the file."""
    try:
        config = _parse(Path(path).read_text("utf-8-sig"))
    except (OSError, ValueError, YAMLError) as reason:
        raise ValueError(f"{path}: {' '.join(str(reason).split())}") from None
    if not isinstance(config, dict | None):
        raise ValueError(f"{path}: a config must consist of keys and their values")
    return config or {}


def read_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Return the config that these words after `--config` give. Each is KEY=VALUE."""
    configs = []
    for key, _, text in (setting.partition("=") for setting in settings):
        try:
            configs.append({key: _parse(text, key)})
        except YAMLError:  # such as a path that starts with @
            configs.append({key: text})
    return merged(*configs)


def as_written(
    given: Mapping[str, Any],
    files: Iterable[str | Path],
    settings: Iterable[str],
    read_as_snakemake: Callable[[str | Path], dict[str, Any]],
    settings_as_snakemake: Mapping[str, Any],
) -> dict[str, Any]:
    """Return the config that Snakemake has `given` us, with each value as its writer meant it.

    A module may be given the outer workflow's whole config, the part under one key, or values that
    no file holds. Only what came from the `files` and the `settings` is replaced.
    """
    theirs = {path: read_as_snakemake(path) for path in files}
    # A template is Snakemake's to fill in.
    ours = [
        theirs[path] if "__use_yte__" in Path(path).read_text("utf-8") else read_file(path)
        for path in theirs
    ]
    misread, written = (
        merged(*theirs.values(), settings_as_snakemake),
        merged(*ours, read_settings(settings)),
    )
    for key, part in misread.items():
        if part == given and isinstance(written.get(key), dict):
            return written[key]
    return {
        key: written[key] if key in written and repr(misread.get(key)) == repr(value) else value
        for key, value in given.items()
    }


@cache
def _parse(text: str, key: str = "") -> Any:
    with suppress(ValueError):  # JSON may be indented by tabs, and YAML may not
        text = text.replace("\t", " ") if isinstance(json.loads(text), dict) else text
    yaml = YAML(typ="safe", pure=True)
    node = yaml.compose(text)
    return None if node is None else _value_of(node, yaml, key)


def _value_of(node: Any, yaml: YAML, key: str) -> Any:
    """Return the value of a YAML node under the dotted `key`. Its own keys are always text."""
    if isinstance(node, ScalarNode):
        if node.tag not in _TEXT_TAGS:
            return yaml.constructor.construct_object(node)
        return node.value if node.style else _WORDS.get(node.value.lower(), node.value)
    if not isinstance(node, MappingNode):
        return [_value_of(item, yaml, key) for item in node.value]
    inherited: dict[str, Any] = {}
    own = {}
    for name, child in node.value:
        inner = f"{key}.{name.value}".lstrip(".")
        value = _value_of(child, yaml, inner)
        bases = value if isinstance(value, list) else [value]
        if name.tag == _MERGE_TAG and all(isinstance(base, dict) for base in bases):
            inherited = reduce(lambda first, later: later | first, bases, inherited)
        elif str(name.value) in own:
            raise ValueError(f"config key {inner}: line {name.start_mark.line + 1} gives it again")
        else:
            own[str(name.value)] = value
    return inherited | own
