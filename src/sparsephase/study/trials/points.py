"""The parameters of one point on a curve. Each kind of point has only those that act on it.

planning/experiments.py makes points from a config's grid, and `point_of` also reads one back from a
row of a table. The tables have a column for every parameter of any kind, which holds its default
where it does not apply. docs/configuration.md lists the values that each can take.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import MISSING, asdict, dataclass, fields
from functools import cache, cached_property
from pathlib import Path
from typing import Any, ClassVar

# The folder of the public data must not change a trial's identity. So it reaches the trial through
# this environment variable, and not through its point or its recipe.
_PUBLIC_DATA_VARIABLE = "SPARSEPHASE_PUBLIC_DATA"


def use_public_data(folder: str | None) -> None:
    """Set the folder of the public files, for this process and those that it starts."""
    os.environ[_PUBLIC_DATA_VARIABLE] = folder or "."


@dataclass(frozen=True)
class Point:
    """What all kinds of point have in common.

    Attributes
    ----------
    kind : str
        The name of its entry in kinds.py, which says how its trials are run and scored.
    n : int
        The size of the problem: the signal's length, or for sources the bins along each axis.
    k : int
        The number of spikes or sources.
    """

    kind: ClassVar[str]
    n: int
    k: int

    @cached_property
    def key(self) -> str:
        """The parameters as JSON, which names the point in stored files and seeds its instances.

        Those at their default are left out, so that adding a parameter changes no existing key.
        """
        given = {
            field.name: _plain_value(value)
            for field in fields(self)
            if (value := getattr(self, field.name)) != field.default
        }
        return json.dumps(given, sort_keys=True)

    @property
    def columns(self) -> dict[str, Any]:
        """Its cells in a table: one for each of `COLUMNS`, in that order."""
        return dict.fromkeys(COLUMNS) | DEFAULTS | asdict(self)

    @property
    def length(self) -> int:
        """The number of lags or bins, which sets the cost of a trial."""
        return self.n

    @property
    def file_name(self) -> str:
        """The name of the public file that stands in for the signal and its measurement, or ""."""
        return ""

    @property
    def path(self) -> Path | None:
        """The path of that file in the folder of the public data, or None without a file."""
        folder = os.environ.get(_PUBLIC_DATA_VARIABLE, "")
        return Path(folder, self.file_name) if self.file_name else None


@dataclass(frozen=True)
class SpikesPoint(Point):
    """Spikes on a grid, measured by their lags or by the power of their DFT.

    Attributes
    ----------
    support_model : str
        How the positions are drawn. A model named "all-..." runs through every such support.
    values : str
        How the values are drawn: a kind of `paper.signals.random_values`.
    width : int or None
        If given, the signal is an image of n pixels, in rows of this width.
    signal : str or None
        The JSON of the experiment's own signal, which replaces the three parameters above.
    m : int or None
        The length of the DFT along each axis. By default it is twice the signal's.
    snr : float or None
        The ratio of the data to white noise, in dB.
    noise_on : str
        Whether that noise is added to the "lags" or to the "power".
    eta : float or None
        The norm of noise that lies on the occupied lags alone.
    deleted : int
        The number of occupied lags that are set to 0.
    deletion : str
        Whether that many are deleted in "total", or up to that many for "each" spike.
    inserted : int
        The number of empty lags that are given a false value.
    insertion : str
        Whether that number is "fixed", or the mean of a "bernoulli" draw at every lag.
    """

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
    insertion: str = "fixed"

    @property
    def columns(self) -> dict[str, Any]:
        """Its cells in a table. With an own signal, the unused models say "own"."""
        if self.signal:
            return super().columns | {"support_model": "own", "values": "own"}
        return super().columns

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a drawn signal. That of an own signal is known only from its instance."""
        return (self.n // self.width, self.width) if self.width else (self.n,)

    @property
    def length(self) -> int:
        """The number of lags, which for an image are those of its unrolled line."""
        return unrolled_length(self.shape)

    def dft_shape_for(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape of the DFT by which a signal of this shape is measured."""
        return tuple(self.m or 2 * size for size in shape)

    def is_short_for(self, shape: tuple[int, ...]) -> bool:
        """Return whether the DFT is so short that the lags of such a signal wrap around it."""
        return self.m is not None and self.m < 2 * max(shape) - 1


@dataclass(frozen=True)
class HazardPoint(Point):
    """An input that is meant to mislead `recover`.

    Attributes
    ----------
    hazard : str or None
        What is misleading about it: see signals/hazards.py and measurements/hazards.py.
    values : str
        How the values are drawn: a kind of `paper.signals.random_values`.
    snr : float or None
        The ratio of the data to white noise, in dB.
    photons : float or None
        The mean count in a bin, for Poisson noise.
    """

    kind = "hazards"
    hazard: str | None = None
    values: str = "normal"
    snr: float | None = None
    photons: float | None = None


@dataclass(frozen=True)
class SourcesPoint(Point):
    """Sources off the grid. Each scene takes only some of these parameters.

    Attributes
    ----------
    scene : str
        "instrument", "samples" or "crystal" for a spectrum, and "line" or "loop" for distances.
        A config's default, "grid", gives a `SpikesPoint` instead.
    dimensions : int
        The number of coordinates of a source.
    values : str
        "positive" or "complex". Any other gives real values of either sign.
    extent : int or None
        The side, in pixels, of the region in which the sources lie. By default it is n.
    photons : float or None
        The mean count in a measured bin. By default it is `DEFAULT_PHOTONS`.
    deviation : float or None
        The standard deviation of each distance, on a line or a loop of length 1.
    grade : str or None
        A crystal's grade of difficulty in the benchmark: "E", "M" or "H".
    file : str or None
        A public file with the crystal's spectrum. "<k>" and "<grade>" in it are filled in.
    """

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
        """The shape of the spectrum."""
        return (self.n,) * self.dimensions

    @property
    def length(self) -> int:
        """The number of bins."""
        return self.n**self.dimensions

    @property
    def file_name(self) -> str:
        """`file`, with its gaps filled in."""
        return (self.file or "").replace("<k>", str(self.k)).replace("<grade>", self.grade or "")


# The mean count in a bin of an instrument whose point gives no `photons`.
DEFAULT_PHOTONS = 100
# The default of each parameter that has one, over all kinds of point.
DEFAULTS = {
    field.name: field.default
    for kind in (SpikesPoint, HazardPoint, SourcesPoint)
    for field in fields(kind)
    if field.default is not MISSING
}
# The parameters of all kinds of point, in the order of the tables' columns.
COLUMNS = """n k support_model values snr eta deleted inserted width deletion scene hazard
dimensions extent photons deviation grade file noise_on m signal insertion""".split()  # noqa: SIM905
# The parameters that say how spikes are drawn, and so cannot act on an own signal.
_DRAWING_PARAMETERS = ("support_model", "values", "width")
# The parameters that each scene takes, besides n and k.
_SCENE_PARAMETERS = {
    "instrument": ("dimensions", "values", "extent", "photons"),
    "samples": ("values",),
    "crystal": ("dimensions", "grade", "file"),
    "line": ("deviation",),
    "loop": ("deviation",),
}


def point_of(cells: Mapping[str, Any]) -> Point:
    """Return the point with these parameters, from a config's grid or from a row of a table.

    A `hazard` or a `scene` decides its kind, and otherwise it has spikes on a grid. Cells that are
    no parameter are ignored. Raises `ValueError` for a parameter that has no effect on that kind.
    """
    given = {
        name: _plain_value(cells[name]) for name in COLUMNS if _is_given(name, cells.get(name))
    }
    kind: type[Point]
    if "hazard" in given:
        kind, description = HazardPoint, "a hazard"
        accepted = _parameter_names(HazardPoint)
    elif "scene" in given:
        kind, description = SourcesPoint, f"the scene {given['scene']}"
        accepted = ["n", "k", "scene", *_SCENE_PARAMETERS[given["scene"]]]
    elif "signal" in given:
        kind, description = SpikesPoint, "an own signal"
        accepted = [name for name in _parameter_names(kind) if name not in _DRAWING_PARAMETERS]
    else:
        kind, description = SpikesPoint, "spikes on a grid"
        accepted = _parameter_names(SpikesPoint)
    if unused := [name for name in given if name not in accepted]:
        keys = ", ".join(name for name in accepted if name != "signal")
        message = f"{' and '.join(unused)} cannot act on {description}, whose keys are {keys}"
        if "file" in unused:
            message += ". Signals from a file go under the experiment's `signal`"
        raise ValueError(message)
    return kind(**given)


@cache
def point_from_key(key: str) -> Point:
    """Return the point whose `key` this is."""
    return point_of(json.loads(key))


def unrolled_length(shape: tuple[int, ...]) -> int:
    """Return the length of a line, or of an image that is unrolled into one.

    An image's rows start 2 * width - 1 apart, so that no two of its 2-D lags fall on the same lag
    of the line.
    """
    if len(shape) == 1:
        return shape[0]
    height, width = shape
    return (height - 1) * (2 * width - 1) + width


def _parameter_names(kind: type[Point]) -> list[str]:
    return [field.name for field in fields(kind)]


def _is_given(name: str, value: Any) -> bool:
    """Return whether a cell sets its parameter: it is not empty, the default, or the mark "own"."""
    is_empty = value is None or value != value  # an empty cell is read as NaN
    return not is_empty and value not in (DEFAULTS.get(name), "own")


def _plain_value(value: Any) -> Any:
    """Turn a NumPy scalar into Python's, and a whole float into an int.

    A table may return 20 as 20.0 or as `np.int64(20)`, and the point's key must stay the same.
    """
    value = value.item() if hasattr(value, "item") else value
    return int(value) if isinstance(value, float) and value % 1 == 0 else value
