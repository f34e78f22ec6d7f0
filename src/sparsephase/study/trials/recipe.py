"""A trial's label, and the check that the code which runs is the code that it names."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..running.fingerprint import digest, digest_of_code, digest_of_file


@dataclass(frozen=True)
class Recipe:
    """Everything but the point and the trial's number that decides what a trial returns.

    Attributes
    ----------
    method : str
        The name of a built-in method, or a user's own function or command.
    options : dict
        The method's options, with any `time_limit`, after which it should return its best answer.
    told : list of str
        The names of the facts about the instance that the method gets besides the data.
    seed : int
        The config's seed, which selects the instances.
    timeout : float
        The wall-clock seconds after which a chunk kills the trial.
    takes : str
        Whether a user's own function gets the "lags" or the "power".
    package : dict
        The digest of each of the package's files that draws, measures or solves the trial.
    files : dict
        The digest of each other file that the trial depends on: the user's code, and any data.
    tune : dict
        For each option that is tuned, the values to choose from.
    tuning : str
        The name of the tuning that makes that choice, or "".
    """

    method: str
    options: dict[str, Any]
    told: list[str]
    seed: int
    timeout: float
    takes: str = "lags"
    package: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    tune: dict[str, list[Any]] = field(default_factory=dict)
    tuning: str = ""

    def with_choice(self, chosen: dict[str, Any]) -> "Recipe":
        """Return the recipe with the `chosen` value of each tuned option. Its id stays the same."""
        return replace(self, options=self.options | {name: chosen[name] for name in self.tune})

    @property
    def code(self) -> str:
        """A digest of all those files. Where they lie does not count."""
        return digest(" ".join([*self.package.values(), *self.files.values()]))

    @cached_property
    def id(self) -> str:
        """A digest that changes whenever the outcome of the recipe's trials could."""
        settings = self.method, self.options | self.tune, self.told, self.seed, self.timeout
        return digest(json.dumps([*settings, self.takes, self.tuning, self.code], sort_keys=True))

    @property
    def options_text(self) -> str:
        """The cell `options` of the tables: JSON with sorted keys."""
        return json.dumps(self.options, sort_keys=True)

    @property
    def tune_text(self) -> str:
        """The cell `tuned` of the tables: JSON with sorted keys, or "" if nothing is tuned."""
        return json.dumps(self.tune, sort_keys=True) if self.tune else ""

    @property
    def told_text(self) -> str:
        """The cell `told` of the tables: the names, with spaces between them."""
        return " ".join(self.told)


class ChangedFile(ValueError):
    """A file is no longer what it was when the run was planned."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} was changed during the run. No trial of the changed file was stored: "
            "run the same command again"
        )


def watch(recipes: Iterable[Recipe]) -> Callable[[], None]:
    """Raise `ChangedFile` unless the recipes' files are as they say, and return a later check.

    The later check raises if a user's file has been touched since, even if the edit was undone. The
    package needs none, since it has been imported by now.
    """
    stamps = {}
    for recipe in recipes:
        for name, planned in recipe.package.items():
            if digest_of_code(name) != planned:
                raise ChangedFile(f"sparsephase/{name}")
        for name, planned in recipe.files.items():
            stamps[name] = stamp(name)
            if not stamps[name] or digest_of_file(Path(name)) != planned:
                raise ChangedFile(name)

    def check() -> None:
        for name, before in stamps.items():
            if stamp(name) != before:
                raise ChangedFile(name)

    return check


def stamp(name: str) -> tuple[int, ...]:
    """Return numbers that any write to the file changes, or () if there is no such file."""
    if not Path(name).is_file():
        return ()
    status = Path(name).stat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
