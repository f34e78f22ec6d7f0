"""The parameters of one point on a curve. Each kind of point has only those that act on it.

docs/configuration.md explains each. The tables have a column for every parameter of any kind, which
holds its default where it does not apply.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from pathlib import Path
from typing import Any, ClassVar

# The folder is no part of a trial's identity, so it travels apart from its recipe.
_PUBLIC_DATA = "SPARSEPHASE_PUBLIC_DATA"


def use_public_data(folder: str | None) -> None:
    """Say where the public files lie, for this process and those that it starts."""
    os.environ[_PUBLIC_DATA] = folder or "."


@dataclass(frozen=True)
class Point:
    """`kind` names the modules that draw, measure, solve and score its trials."""

    kind: ClassVar[str]
    n: int
    k: int

    @property
    def key(self) -> str:
        """It seeds the instances. Defaults are left out, so that a new parameter changes none."""
        given = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}
        return json.dumps({name: _whole(value) for name, value in given.items()}, sort_keys=True)

    @property
    def columns(self) -> dict[str, Any]:
        """Its cells in a table."""
        return dict.fromkeys(COLUMNS) | DEFAULTS | asdict(self)

    @property
    def length(self) -> int:
        """The number of lags or bins, which sets the cost of a trial."""
        return self.n

    @property
    def path(self) -> Path | None:
        """The public file that stands in for the signal and its measurement, if any."""
        return None


@dataclass(frozen=True)
class SpikesPoint(Point):
    """Spikes on a grid. `signal` is the JSON of an experiment's own signal, if it has one."""

    kind = "spikes"
    # The signal.
    support_model: str = "uniform"
    values: str = "normal"
    width: int | None = None
    signal: str | None = None
    # The measurement.
    m: int | None = None
    snr: float | None = None
    noise_on: str = "lags"
    eta: float | None = None
    deleted: int = 0
    deletion: str = "total"
    inserted: int = 0

    @property
    def columns(self) -> dict[str, Any]:
        return super().columns | dict.fromkeys(_OF_DRAWN_SIGNALS[:2] if self.signal else (), "own")

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the signal, unless it is an own one."""
        return (self.n // self.width, self.width) if self.width else (self.n,)

    @property
    def length(self) -> int:
        return unrolled_length(self.shape)

    def dft_for(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The shape of the DFT that is measured of a signal of this shape."""
        return tuple(self.m or 2 * size for size in shape)

    def is_short_for(self, shape: tuple[int, ...]) -> bool:
        """Whether the lags of such a signal wrap around that DFT."""
        return self.m is not None and self.m < 2 * max(shape) - 1


@dataclass(frozen=True)
class HazardPoint(Point):
    """An input that is meant to mislead `recover`."""

    kind = "hazards"
    hazard: str | None = None
    values: str = "normal"
    snr: float | None = None
    photons: float | None = None


@dataclass(frozen=True)
class SourcesPoint(Point):
    """Sources off the grid. Each `scene` takes only some of these parameters."""

    kind = "sources"
    scene: str = "grid"
    dimensions: int = 1
    values: str = "normal"
    extent: int | None = None
    photons: float | None = None
    deviation: float | None = None
    grade: str | None = None
    file: str | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the bins."""
        return (self.n,) * self.dimensions

    @property
    def length(self) -> int:
        return self.n**self.dimensions

    @property
    def path(self) -> Path | None:
        if not self.file:
            return None
        name = self.file.replace("<k>", str(self.k)).replace("<grade>", self.grade or "")
        return Path(os.environ.get(_PUBLIC_DATA, ""), name)


_KINDS = SpikesPoint, HazardPoint, SourcesPoint
_OF_DRAWN_SIGNALS = ("support_model", "values", "width")
_OF_SCENES = {
    "instrument": ("dimensions", "values", "extent", "photons"),
    "samples": ("values",),
    "crystal": ("dimensions", "grade", "file"),
    "line": ("deviation",),
    "loop": ("deviation",),
}
DEFAULTS = {f.name: f.default for kind in _KINDS for f in fields(kind) if f.default is not MISSING}
# In the order of the tables.
COLUMNS = """n k support_model values snr eta deleted inserted width deletion scene hazard
dimensions extent photons deviation grade file noise_on m signal""".split()  # noqa: SIM905


def point_of(cells: Mapping[str, Any]) -> Point:
    """The point of a block of a grid, or of a row of a table.

    Raises `ValueError` for a parameter that would have no effect on its kind.
    """
    given = {name: _whole(cells[name]) for name in COLUMNS if _is_given(name, cells.get(name))}
    kind: type[Point]
    if "hazard" in given:
        kind, what, accepted = HazardPoint, "a hazard", _names(HazardPoint)
    elif "scene" in given:
        kind, what = SourcesPoint, f"the scene {given['scene']}"
        accepted = ["n", "k", "scene", *_OF_SCENES[given["scene"]]]
    elif "signal" in given:
        kind, what = SpikesPoint, "an own signal"
        accepted = [name for name in _names(SpikesPoint) if name not in _OF_DRAWN_SIGNALS]
    else:
        kind, what, accepted = SpikesPoint, "spikes on a grid", _names(SpikesPoint)
    if idle := [name for name in given if name not in accepted]:
        keys = ", ".join(name for name in accepted if name != "signal")
        advice = ". Signals from a file go under the experiment's `signal`" * ("file" in idle)
        raise ValueError(
            f"{' and '.join(idle)} cannot act on {what}, whose keys are {keys}{advice}"
        )
    return kind(**given)


def point_from_key(key: str) -> Point:
    """The point that has this `key`."""
    return point_of(json.loads(key))


def unrolled_length(shape: tuple[int, ...]) -> int:
    """The length of a line, or of an image whose rows lie end to end with stride 2 width - 1."""
    return shape[0] if len(shape) == 1 else (shape[0] - 1) * (2 * shape[1] - 1) + shape[1]


def _names(kind: type[Point]) -> list[str]:
    return [field.name for field in fields(kind)]


def _is_given(name: str, value: Any) -> bool:
    is_empty = value is None or value != value  # an empty cell is read as NaN
    return not is_empty and value not in (DEFAULTS.get(name), "own")


def _whole(value: Any) -> Any:
    """Tables turn whole numbers into floats, and into NumPy's own types."""
    value = value.item() if hasattr(value, "item") else value
    return int(value) if isinstance(value, float) and value % 1 == 0 else value
