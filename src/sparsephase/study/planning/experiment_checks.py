"""Check one experiment of the config: its signal, its points, its methods and its figure.

`config.validate` calls `check_experiment` once the config fits the schema. These checks catch what
a schema cannot, such as an option that a method lacks, so that the mistake is reported at once and
not by a job that starts hours later. A parameter named `key` is the dotted path of a config key,
which the error will name.
"""

import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import Parameter, signature
from math import comb
from typing import Any

from ...grid import check_options, load
from ...paper.signals import every_support
from ..trials.methods import BUILT_IN, METHODS_FOR_ANY_DFT, Recipe
from ..trials.methods.own import RESERVED_VARIABLES
from ..trials.own_code import COMMAND_PREFIX, is_own, load_function
from ..trials.parts import draw, run_method
from ..trials.points import COLUMNS, Point, SourcesPoint, SpikesPoint
from .experiments import Config, expand_sweep, method_of, points, source_of

# The support models "all-..." list every support in memory, and run a trial on each.
_MAX_ENUMERATED_SUPPORTS = 100_000
# For each kind of point, the facts that a curve can list under `told`.
_TELLABLE_FACTS = {
    "spikes": ("n", "sparsity", "noise", "eta", "c", "support", "signal"),
    "hazards": (),
    "sources": ("count", "values"),
}
# These facts give the answer away, so a user's own method is never told them.
_REVEALING_FACTS = ("support", "signal")
# The keys of a figure whose values name an axis.
AXIS_KEYS = ("x", "against", "hue", "style", "panels")
# The axes that a figure can have besides the keys of a grid and the swept options.
_DERIVED_AXES = ("curve", "k/n", "tolerance", "seconds", "mean_seconds")


class ConfigFault(ValueError):
    """A mistake in the config, whose message already names the key at fault."""


def config_fault(key: str, reason: object) -> ConfigFault:
    """Return the error to raise for this config key. An empty key stands for the whole config."""
    return ConfigFault(f"config key {key}: {reason}" if key else f"config: {reason}")


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    """Add this key to any `ValueError` from the block, unless the error already names one."""
    try:
        yield
    except ConfigFault:
        raise
    except ValueError as reason:
        raise config_fault(key, reason) from None


def check_experiment(config: Config, name: str) -> None:
    """Raise `ValueError` unless every trial of the entry can start, and its figure can be drawn.

    `name` is a key of the config's `experiments`. If the entry `uses` the trials of another, then
    the curves of that other one are checked.
    """
    source = source_of(config, name)
    key = f"experiments.{source}"
    entry = config["experiments"].get(source) or {}
    if source != name and "curves" not in entry:
        raise config_fault(f"experiments.{name}.uses", f"{source!r} is no experiment with curves")
    curves = {label: curve for label, curve in entry.get("curves", {}).items() if curve}
    if not curves:
        raise config_fault(f"{key}.curves", "give at least one curve")
    if "function" in (entry.get("signal") or {}):
        with _blaming(f"{key}.signal"):
            function, options = entry["signal"]["function"], entry["signal"].get("options", {})
            _check_arguments(function, load_function(function), ("rng", "n", "k"), options)

    every_point: list[Point] = []
    for label, curve in curves.items():
        curve_key = f"{key}.curves.{label}"
        grid_key = f"{curve_key}.grid" if curve.get("grid") else f"{key}.grid"
        if not (grid := curve.get("grid") or entry.get("grid")):
            raise config_fault(grid_key, "give a grid for the experiment or for this curve")
        with _blaming(grid_key):
            curve_points = list(points(grid, signal=entry.get("signal")))
        short_dft_points = []
        for point in curve_points:
            if isinstance(point, SpikesPoint):
                shape = _check_point_and_get_shape(point, key, grid_key)
                if point.is_short_for(shape):
                    short_dft_points.append(point)
        with _blaming(curve_key):
            _check_curve(config, curve_key, curve, curve_points, short_dft_points)
        every_point += curve_points
    figure = config["experiments"][name].get("figure", {})
    _check_figure(f"experiments.{name}.figure", figure, curves, every_point)


def _check_point_and_get_shape(
    point: SpikesPoint, experiment_key: str, grid_key: str
) -> tuple[int, ...]:
    """Check that the point's parameters fit together, and return the shape of its signal.

    An own signal is drawn once, which shows both that it can be drawn and what shape it has.
    """
    n, k, shape = point.n, point.k, point.shape
    if point.signal:
        try:
            shape = draw(0, point, 0).shape
        except Exception as error:
            reason = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            raise config_fault(
                f"{experiment_key}.signal", f"at n = {n} and k = {k}, {reason}"
            ) from None
    elif k > n:
        raise config_fault(f"{grid_key}.k", f"k = {k} exceeds n = {n}")
    if point.width is not None and n % point.width:
        raise config_fault(
            f"{grid_key}.width", f"n = {n} pixels do not make whole rows of {point.width}"
        )
    model = point.support_model
    if model.startswith("all-") and (
        k < 3 or comb(n - 1, k - 1) > _MAX_ENUMERATED_SUPPORTS or not every_support(n, k, model)
    ):
        raise config_fault(
            f"{grid_key}.k",
            f"{model} needs k >= 3, and 1 to {_MAX_ENUMERATED_SUPPORTS} such supports",
        )
    if point.m is not None and point.m < max(shape):
        raise config_fault(
            f"{grid_key}.m", f"a DFT of m = {point.m} would cut a signal of shape {shape}"
        )
    is_measured_in_bins = point.is_short_for(shape) or (point.m and point.noise_on == "power")
    if is_measured_in_bins and (point.eta is not None or point.deleted or point.inserted):
        raise config_fault(
            f"{grid_key}.m", "eta, deleted and inserted act on lags, and not on m bins"
        )
    return shape


def _check_curve(
    config: Config,
    key: str,
    curve: Config,
    curve_points: list[Point],
    short_dft_points: list[SpikesPoint],
) -> None:
    """Check that the curve's method suits its points, what it is told, and its options.

    `short_dft_points` are those of its points whose DFT is too short to give the lags.
    """
    method, told = method_of(curve), curve.get("told", [])
    with _blaming(f"{key}.{'command' if 'command' in curve else 'method'}"):
        _check_method(method, told, curve_points)
    for point in curve_points:
        if point.kind != "spikes" and point.k > point.length:
            raise ValueError(f"k = {point.k} exceeds n = {point.n}")
        if unknown := [name for name in told if name not in _TELLABLE_FACTS[point.kind]]:
            known = ", ".join(_TELLABLE_FACTS[point.kind]) or "nothing"
            raise config_fault(
                f"{key}.told", f"here a method can be told {known}, but not {unknown[0]}"
            )
    if "takes" in curve and not is_own(method):
        raise config_fault(
            f"{key}.takes", f"only an own method chooses what it takes, and not {method}"
        )

    if is_own(method):
        needs_lags = curve.get("takes") != "power"
        advice = "say `takes: power`"
    else:
        needs_lags = method not in METHODS_FOR_ANY_DFT
        advice = f"use one of {', '.join(METHODS_FOR_ANY_DFT)}"
    if short_dft_points and needs_lags:
        short = short_dft_points[0]
        raise ValueError(
            f"{method} needs every lag, but a DFT of m = {short.m} is too short to give "
            f"those of n = {short.n}: {advice}"
        )

    for options in expand_sweep("", curve).values():
        _check_curve_options(config, method, curve_points[0].kind, options, told)


def _check_curve_options(
    config: Config, method: str, kind: str, options: Config, told: list[str]
) -> None:
    """Check that the method can be called with these options, and with the facts it is told."""
    if repeated := set(options) & set(told):
        raise ValueError(f"{min(repeated)} is both an option and told")
    limit = options.get("time_limit", 1)
    if isinstance(limit, bool) or not (isinstance(limit, int | float) and limit > 0):
        raise ValueError(f"time_limit must be a number of seconds above 0, not {limit!r}")
    if method.startswith(COMMAND_PREFIX):
        if taken := [name for name in options if name in RESERVED_VARIABLES]:
            raise ValueError(f"an option cannot be named {taken[0]}: the input holds that name")
    elif is_own(method):
        _check_arguments(method, load_function(method), ("data",), options | dict.fromkeys(told))
    else:
        _try_built_in_method(config, method, kind, options, told)


def _check_method(method: str, told: list[str], curve_points: list[Point]) -> None:
    """Check that the method exists, and that it can solve every one of these points."""
    if not is_own(method):
        load(method, {name: path for table in BUILT_IN.values() for name, path in table.items()})
        kind = curve_points[0].kind
        if any(point.kind != kind or method not in BUILT_IN[kind] for point in curve_points):
            raise ValueError(f"method {method} does not suit this scene or hazard")
        return
    if set(_REVEALING_FACTS) & set(told):
        raise ValueError("a method is never told the true support or signal")
    for point in curve_points:
        has_exact_samples = isinstance(point, SourcesPoint) and point.scene == "samples"
        if point.kind != "spikes" and not has_exact_samples:
            raise ValueError("an own method does not suit this scene or hazard")
    if not method.startswith(COMMAND_PREFIX):
        load_function(method)
        return
    command = shlex.join(shlex.split(method))  # splitting raises for a quote that is never closed
    if "{input}" not in command or "{output}" not in command:
        raise ValueError("the command must name its files as {input} and {output}")


def _check_arguments(
    name: str, function: Callable[..., Any], positional: tuple[str, ...], keywords: Config
) -> None:
    """Check that a user's function accepts this many positional arguments, and these keywords."""
    try:
        accepted = signature(function)
    except (TypeError, ValueError):  # a compiled function may have no signature to inspect
        return
    try:
        # The partial binding comes first, so that a misspelt keyword is reported as such, and not
        # as the argument that is missing because of it.
        accepted.bind_partial(*positional, **keywords)
        accepted.bind(*positional, **keywords)
    except TypeError as reason:
        raise ValueError(f"{name}{accepted} cannot be called: {reason}") from None


def _try_built_in_method(
    config: Config, method: str, kind: str, options: Config, told: list[str]
) -> None:
    """Check the names of a built-in method's arguments, and where that is cheap, their values.

    A method for spikes checks the values itself, so it is run once on a single spike.
    """
    solve = load(method, BUILT_IN[kind])
    # A method for spikes gets its time limit, and a told sparsity or noise, in its `Problem`.
    not_passed_by_name = {"time_limit"} | ({"sparsity", "noise"} & set(told))
    given = dict.fromkeys({*options, *told} - not_passed_by_name)
    check_options(method, solve, given)
    for name, parameter in list(signature(solve).parameters.items())[1:]:
        if parameter.default is Parameter.empty and name not in given:
            raise ValueError(f"method {method} must be told the {name}")
    if kind == "spikes":
        recipe = Recipe(BUILT_IN[kind][method], options, told, 0, config["timeout"], code="")
        run_method(recipe, draw(0, SpikesPoint(n=2, k=1), 0))


def _check_figure(key: str, figure: Config, curves: Config, every_point: list[Point]) -> None:
    """Check that the figure's axes exist, and that its kind suits its keys and its points."""
    swept_options = {name for curve in curves.values() for name in curve.get("sweep") or {}}
    known_axes = [*COLUMNS, *_DERIVED_AXES, *sorted(swept_options)]
    for name in AXIS_KEYS:
        named = figure.get(name, [])
        axes = [named] if isinstance(named, str) else named
        for axis in axes:
            if axis not in known_axes:
                raise config_fault(f"{key}.{name}", f"{axis!r} is no grid key and no swept option")
    if "against" in figure and figure.get("kind") != "map":
        raise config_fault(f"{key}.against", "only a map has a second axis: say `kind: map`")
    if figure.get("against") == figure.get("x", "k"):
        raise config_fault(f"{key}.against", "a map needs two different keys")
    rows = [point.columns for point in every_point]
    if figure.get("kind") == "image" and any(not row["width"] or row["m"] for row in rows):
        raise config_fault(f"{key}.kind", "an image figure needs a width at every point, and no m")
