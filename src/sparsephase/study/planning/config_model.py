"""The typed model of the config. docs/configuration.md explains each key.

`make schema` writes workflow/schemas/config.schema.yaml from it. What needs more than one key's
type, such as an option that a method lacks, is checked in experiment_checks.py.
"""

import json
import sys
from typing import Annotated, Any, Literal, Self, TextIO, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)
from pydantic.json_schema import GenerateJsonSchema
from ruamel.yaml import YAML

T = TypeVar("T")

# About a year. Longer times are cut to this, since neither schedulers nor JSON accept `inf`.
_MAX_SECONDS = 30_000_000


def _no_switch(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("it must be a number, and not true or false")
    return value


def _whole_as_int(value: float) -> float:
    """Stored tables hold options as text, in which 1 must not turn into 1.0."""
    return int(value) if value % 1 == 0 else value


def _names(value: Any) -> Any:
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


def _one_or_more(item: Any, least: int = 1) -> Any:
    """Return the type of a list of `item`, which may also be written as a single one."""
    listed = BeforeValidator(
        lambda value: value if isinstance(value, list) else [value], item | list[item]
    )
    return Annotated[list[item], Field(min_length=least), listed]


def _distinct(values: list[Any]) -> list[Any]:
    if len({json.dumps(value, sort_keys=True) for value in values}) < len(values):
        raise ValueError("it lists a value twice")
    return values


_NUMERIC = BeforeValidator(_no_switch)
_WHOLE = AfterValidator(_whole_as_int)
Count = Annotated[int, Field(ge=0), _NUMERIC]
Positive = Annotated[int, Field(ge=1), _NUMERIC]
Number = Annotated[float, Field(allow_inf_nan=False), _NUMERIC, _WHOLE]
Level = Annotated[float, Field(ge=0, allow_inf_nan=False), _NUMERIC, _WHOLE]
Seconds = Annotated[
    float, Field(gt=0), _NUMERIC, AfterValidator(lambda value: min(value, _MAX_SECONDS)), _WHOLE
]
Name = Annotated[str, Field(pattern=r"^[\w-]+$")]
Names = Annotated[list[str], Field(min_length=1), BeforeValidator(_names, str | list[str])]
Pair = Annotated[list[T], Field(min_length=2, max_length=2)]

Counts = _one_or_more(Count)
Positives = _one_or_more(Positive)
Levels = _one_or_more(Level)
NumbersOrNone = _one_or_more(Number | None)
Texts = _one_or_more(str, least=0)
SupportModels = _one_or_more(Literal["uniform", "bernoulli", "all-aperiodic", "all-periodic"])
Values = _one_or_more(
    Literal["normal", "complex", "positive", "uniform", "ones", "signs", "bounded", "alike"]
)
NoiseOn = _one_or_more(Literal["lags", "power"])
Deletions = _one_or_more(Literal["total", "each"])
Insertions = _one_or_more(Literal["fixed", "bernoulli"])
Scenes = _one_or_more(Literal["grid", "instrument", "samples", "crystal", "line", "loop"])
Grades = _one_or_more(Literal["E", "M", "H"])
# fmt: off
Hazards = _one_or_more(Literal[
    "blurred", "product", "off-grid", "order", "photons", "clipped", "heavy-noise", "few-lags",
    "dense", "near-periodic", "symmetric",
])
Measures = _one_or_more(Literal[
    "rate", "error", "mse", "lifted_error", "frobenius_error", "seconds", "mean_seconds",
    "iterations", "error_over_stated",
])
# fmt: on
Fact = Literal["n", "sparsity", "noise", "eta", "c", "seed", "support", "signal", "count", "values"]


class _Keys(BaseModel):
    """A mapping with no other keys than its fields. One that is null counts as not given."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True, defer_build=True)


class Block(_Keys):
    """A block of a grid, which stands for every combination of its values."""

    n: Positives
    k: Counts
    m: Positives | None = None
    support_model: SupportModels | None = None
    values: Values | None = None
    snr: NumbersOrNone | None = None
    noise_on: NoiseOn | None = None
    eta: Levels | None = None
    deleted: Counts | None = None
    inserted: Counts | None = None
    deletion: Deletions | None = None
    insertion: Insertions | None = None
    width: Positives | None = None
    scene: Scenes | None = None
    hazard: Hazards | None = None
    dimensions: Literal[1, 2, 3] | None = None
    extent: Positives | None = None
    photons: Levels | None = None
    deviation: Levels | None = None
    grade: Grades | None = None
    file: str | None = None
    max_trials: Positive | None = None


Grid = Annotated[list[Block], Field(min_length=1)]
Sweep = dict[str, Annotated[list[Any], Field(min_length=1), AfterValidator(_distinct)]]


class Curve(_Keys):
    """A method or a command, with its options."""

    method: str | None = None
    command: str | None = None
    options: dict[str, Any] | None = None
    takes: Literal["lags", "power"] | None = None
    sweep: Sweep | None = None
    tune: Sweep | None = None
    time_limit: Seconds | None = None
    told: list[Fact] | None = None
    inputs: Texts | None = None
    trials: Positive | None = None
    grid: Grid | None = None

    @model_validator(mode="after")
    def _runs_one_thing(self) -> Self:
        if (self.method is None) == (self.command is None):
            raise ValueError("give either a method or a command")
        return self


class Signal(_Keys):
    """A user's own signals, from a function or from a file."""

    function: Annotated[str, Field(pattern=r".:\w")] | None = None
    options: dict[str, Any] | None = None
    file: str | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.function is None) == (self.file is None) or (self.file and self.options):
            raise ValueError("give either a function, with any options, or a file")
        return self


class Mark(_Keys):
    """A star in a figure or, without `y`, a vertical line."""

    x: Number
    y: Number | None = None
    label: str
    like: Any = None


class Figure(_Keys):
    """How an experiment is drawn."""

    kind: Literal["curves", "half-point", "map", "time", "image", "crystals", "verdicts"] | None = (
        None
    )
    title: str | None = None
    caption: str | None = None
    x: str | None = None
    against: str | None = None
    y: Measures | None = None
    x_label: str | None = None
    y_label: str | None = None
    width: Annotated[float, Field(ge=2, le=30), _NUMERIC] | None = None
    hue: str | None = None
    style: str | None = None
    panels: Texts | None = None
    intervals: Literal["bands", "bars"] | None = None
    max_k: Positive | None = None
    where: dict[str, Any] | None = None
    published: dict[str, list[Pair[Number]]] | None = None
    log_x: bool | None = None
    names: dict[str, str] | None = None
    slopes: dict[str, Number] | None = None
    marks: list[Mark] | None = None


class Experiment(_Keys):
    """Curves that share a test of success, or a second figure that `uses` those of another."""

    section: str | None = None
    uses: str | None = None
    trials: Positive | None = None
    success: Literal["error", "support", "rank-one"] | None = None
    tolerance: Annotated[float, Field(gt=0, allow_inf_nan=False), _NUMERIC] | None = None
    signal: Signal | None = None
    grid: Grid | None = None
    curves: dict[str, Curve | None] | None = None
    figure: Figure | None = None


class Frames(_Keys):
    """The layout of a file of raw images."""

    shape: Pair[Annotated[int, Field(ge=2)]]
    dtype: Annotated[str, Field(pattern=r"^[<>]?([ui][124]|f[48])$")]


class Copy(_Keys):
    """A file of the public data, and the answer that is expected of it."""

    file: str
    unit: str | None = None
    expected: Number | None = None


class Measurement(Copy):
    """A real measurement of Figure 24."""

    kind: Literal["power", "magnitude", "decibels", "autocorrelation", "waveform"]
    variable: str | None = None
    axis: Literal["frequency", "wavelength"] | None = None
    band: Pair[Number] | None = None
    frames: Frames | None = None
    converted: Copy | None = None


class Structure(_Keys):
    """A crystal of Figure 28: a public one, or a generated one."""

    file: str | None = None
    model: str | None = None
    flags: str | None = None
    peers: dict[str, Number | None] | None = None
    atoms: Annotated[int, Field(ge=3)] | None = None
    space_group: str | None = None

    @model_validator(mode="after")
    def _has_a_source(self) -> Self:
        if self.file is None and self.atoms is None:
            raise ValueError("give a file, or a number of atoms")
        return self


class Workflow(_Keys):
    """The workflow's config. docs/configuration.md explains each key."""

    scale: Name | None = None
    seed: Count
    solver: str
    timeout: Seconds
    chunk_seconds: Seconds
    trials: Positive
    only: Names | None = None
    notebooks: bool
    reuse: bool | None = None
    publish: bool | None = None
    samples: str | None = None
    public_data: str | None = None
    survey: bool | None = None
    measurements: dict[str, Measurement | None] | None = None
    structures: dict[Name, Structure | None] | None = None
    experiments: Annotated[dict[Name, Experiment | None], Field(min_length=1)]


class _WithoutTitles(GenerateJsonSchema):
    """A title would only repeat its key."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def write_schema(stream: TextIO) -> None:
    """Write the JSON schema of the config, as YAML."""
    stream.write("# Written by `make schema`, from study/planning/config_model.py.\n")
    schema = Workflow.model_json_schema(schema_generator=_WithoutTitles)
    YAML(typ="safe", pure=True).dump({"$schema": _WithoutTitles.schema_dialect} | schema, stream)


if __name__ == "__main__":
    write_schema(sys.stdout)
