"""What the readers of binary files share."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from ..table import Refusal, check_size

Shapes = dict[str, tuple[int, ...]]


def choose_array(shapes: Shapes, variable: str | None) -> str:
    """The array asked for, or the only one that is more than a single number."""
    if not shapes:
        raise ValueError("the file holds no numeric array")
    arrays = [name for name, shape in shapes.items() if max(shape, default=1) > 1]
    chosen = choose(list(shapes) if variable else arrays or list(shapes), variable)
    check_size(shapes[chosen])
    return chosen


def choose(names: list[str], variable: str | None) -> str:
    if variable is None and len(names) == 1:
        return names[0]
    if variable not in names:
        problem = "holds several arrays" if variable is None else f"has no array {variable!r}"
        raise ValueError(f"the file {problem}: choose one of {names} with --variable")
    return str(variable)


def took(name: str) -> tuple[str, ...]:
    return (f"took the array {name!r}",)


def library(module: str, what: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise Refusal(
            f"reading {what} needs {package}: install sparsephase with its extra, as '.[formats]'"
        ) from None


@contextmanager
def damage_reported(format_name: str) -> Iterator[None]:
    """These parsers raise a dozen kinds of exception on broken bytes."""
    try:
        with np.errstate(all="ignore"):
            yield
    except (Refusal, MemoryError):
        raise
    except Exception as error:
        if "imagecodecs" in str(error) or "exceeds limit" in str(error):
            raise Refusal(f"the {format_name} file cannot be unpacked: {error}") from None
        raise Refusal(f"the {format_name} file is truncated or damaged ({error})") from None
