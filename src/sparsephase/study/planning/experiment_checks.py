"""Check one experiment before any job runs: its points, its signal, its methods and its figure."""

import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from inspect import Parameter, signature
from math import comb
from typing import Any

from ...grid import check_options, load
from ...paper.signals import every_support
from ..trials.methods import BUILT_IN, FOR_ANY_DFT, Recipe
from ..trials.methods.own import RESERVED
from ..trials.own_code import COMMAND, function_of, is_own
from ..trials.parts import attempt, draw
from ..trials.points import COLUMNS, Point, SourcesPoint, SpikesPoint
from .experiments import Config, method_of, points, source_of, swept

_MOST_SUPPORTS = 100_000
# What a method may be told of each kind of point. An own one is never told the answer.
_FACTS = {
    "spikes": ("n", "sparsity", "noise", "eta", "c", "support", "signal"),
    "hazards": (),
    "sources": ("count", "values"),
}
_ANSWERS = ("support", "signal")
# The keys of a figure that name an axis, and the axes that are neither a grid key nor an option.
AXIS_KEYS = ("x", "against", "hue", "style", "panels")
_DERIVED_AXES = ("curve", "k/n", "tolerance", "seconds", "mean_seconds")


class ConfigFault(ValueError):
    """Its message names the key at fault."""


def fault(key: str, reason: object) -> ConfigFault:
    """The error to raise for this config key."""
    return ConfigFault(f"config key {key}: {reason}" if key else f"config: {reason}")


@contextmanager
def _at(key: str) -> Iterator[None]:
    """Blame a `ValueError` on this key, unless it already names one."""
    try:
        yield
    except ConfigFault:
        raise
    except ValueError as reason:
        raise fault(key, reason) from None


def check_experiment(config: Config, name: str) -> None:
    """Raise `ValueError` unless every trial of the entry can start, and its figure can be drawn."""
    source = source_of(config, name)
    key, entry = f"experiments.{source}", config["experiments"].get(source) or {}
    if source != name and "curves" not in entry:
        raise fault(f"experiments.{name}.uses", f"{source!r} is no experiment with curves")
    curves = {label: curve for label, curve in entry.get("curves", {}).items() if curve}
    if not curves:
        raise fault(f"{key}.curves", "give at least one curve")
    if "function" in (entry.get("signal") or {}):
        with _at(f"{key}.signal"):
            function, options = entry["signal"]["function"], entry["signal"].get("options", {})
            _check_arguments(function, function_of(function), ("rng", "n", "k"), options)
    every_point: list[Point] = []
    for label, curve in curves.items():
        where = f"{key}.curves.{label}.grid" if curve.get("grid") else f"{key}.grid"
        if not (grid := curve.get("grid") or entry.get("grid")):
            raise fault(where, "give a grid for the experiment or for this curve")
        with _at(where):
            own = list(points(grid, signal=entry.get("signal")))
        spikes = [point for point in own if isinstance(point, SpikesPoint)]
        short = [point for point in spikes if point.is_short_for(_checked_shape(point, key, where))]
        with _at(f"{key}.curves.{label}"):
            _check_curve(config, f"{key}.curves.{label}", curve, own, short)
        every_point += own
    figure = config["experiments"][name].get("figure", {})
    _check_figure(f"experiments.{name}.figure", figure, curves, every_point)


def _checked_shape(point: SpikesPoint, key: str, where: str) -> tuple[int, ...]:
    """The shape of the point's signal. An own signal is drawn once, to see that it can be."""
    n, k, model, shape = point.n, point.k, point.support_model, point.shape
    if point.signal:
        try:
            shape = draw(0, point, 0).shape
        except Exception as error:
            reason = error if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
            raise fault(f"{key}.signal", f"at n = {n} and k = {k}, {reason}") from None
    elif k > n:
        raise fault(f"{where}.k", f"k = {k} exceeds n = {n}")
    if point.width is not None and n % point.width:
        raise fault(f"{where}.width", f"n = {n} pixels do not make whole rows of {point.width}")
    if model.startswith("all-") and (
        k < 3 or comb(n - 1, k - 1) > _MOST_SUPPORTS or not every_support(n, k, model)
    ):
        raise fault(f"{where}.k", f"{model} needs k >= 3, and 1 to {_MOST_SUPPORTS} such supports")
    if point.m is not None and point.m < max(shape):
        raise fault(f"{where}.m", f"a DFT of m = {point.m} would cut a signal of shape {shape}")
    is_in_bins = point.is_short_for(shape) or (point.m and point.noise_on == "power")
    if is_in_bins and (point.eta is not None or point.deleted or point.inserted):
        raise fault(f"{where}.m", "eta, deleted and inserted act on lags, and not on m bins")
    return shape


def _check_curve(
    config: Config, key: str, curve: Config, own: list[Point], short: list[SpikesPoint]
) -> None:
    """`own` are the curve's points, and `short` those whose DFT does not give the lags."""
    method, told = method_of(curve), curve.get("told", [])
    with _at(f"{key}.{'command' if 'command' in curve else 'method'}"):
        _check_method(method, told, own)
    for point in own:
        if point.kind != "spikes" and point.k > point.length:
            raise ValueError(f"k = {point.k} exceeds n = {point.n}")
        if unknown := [name for name in told if name not in _FACTS[point.kind]]:
            known = ", ".join(_FACTS[point.kind]) or "nothing"
            raise fault(f"{key}.told", f"here a method can be told {known}, but not {unknown[0]}")
    if "takes" in curve and not is_own(method):
        raise fault(f"{key}.takes", f"only an own method chooses what it takes, and not {method}")
    if short and not (curve.get("takes") == "power" if is_own(method) else method in FOR_ANY_DFT):
        advice = "say `takes: power`" if is_own(method) else f"use one of {', '.join(FOR_ANY_DFT)}"
        raise ValueError(
            f"{method} needs every lag, but a DFT of m = {short[0].m} is too short to give "
            f"those of n = {short[0].n}: {advice}"
        )
    for options in swept("", curve).values():
        if repeated := set(options) & set(told):
            raise ValueError(f"{min(repeated)} is both an option and told")
        limit = options.get("time_limit", 1)
        if isinstance(limit, bool) or not (isinstance(limit, int | float) and limit > 0):
            raise ValueError(f"time_limit must be a number of seconds above 0, not {limit!r}")
        if method.startswith(COMMAND):
            if taken := [name for name in options if name in RESERVED]:
                raise ValueError(f"an option cannot be named {taken[0]}: the input holds that name")
        elif is_own(method):
            _check_arguments(method, function_of(method), ("data",), options | dict.fromkeys(told))
        else:
            _rehearse(config, method, own[0].kind, options, told)


def _check_method(method: str, told: list[str], own: list[Point]) -> None:
    if not is_own(method):
        load(method, {name: path for table in BUILT_IN.values() for name, path in table.items()})
        if any(method not in BUILT_IN[p.kind] or p.kind != own[0].kind for p in own):
            raise ValueError(f"method {method} does not suit this scene or hazard")
        return
    if set(_ANSWERS) & set(told):
        raise ValueError("a method is never told the true support or signal")
    for point in own:
        if point.kind != "spikes" and not (
            isinstance(point, SourcesPoint) and point.scene == "samples"
        ):
            raise ValueError("an own method does not suit this scene or hazard")
    if not method.startswith(COMMAND):
        function_of(method)
    elif not all(name in shlex.join(shlex.split(method)) for name in ("{input}", "{output}")):
        raise ValueError("the command must name its files as {input} and {output}")


def _check_arguments(
    name: str, function: Callable[..., Any], first: tuple[str, ...], keywords: Config
) -> None:
    """Whether an own function can be called with the `first` arguments, and these keywords."""
    try:
        accepted = signature(function)
    except (TypeError, ValueError):  # compiled functions may not say
        return
    try:
        accepted.bind_partial(*first, **keywords)
        accepted.bind(*first, **keywords)
    except TypeError as reason:
        raise ValueError(f"{name}{accepted} cannot be called: {reason}") from None


def _rehearse(config: Config, method: str, kind: str, options: Config, told: list[str]) -> None:
    """Run a built-in method on a single spike, so that it checks its own options."""
    solve = load(method, BUILT_IN[kind])
    given = dict.fromkeys({*options, *told} - {"time_limit", *{"sparsity", "noise"} & set(told)})
    check_options(method, solve, given)
    for name, parameter in list(signature(solve).parameters.items())[1:]:
        if parameter.default is Parameter.empty and name not in given:
            raise ValueError(f"method {method} must be told the {name}")
    if kind == "spikes":
        recipe = Recipe(BUILT_IN[kind][method], options, told, 0, config["timeout"], code="")
        attempt(recipe, draw(0, SpikesPoint(n=2, k=1), 0))


def _check_figure(key: str, figure: Config, curves: Config, every_point: list[Point]) -> None:
    options = {name for curve in curves.values() for name in curve.get("sweep") or {}}
    known = [*COLUMNS, *_DERIVED_AXES, *sorted(options)]
    for name in AXIS_KEYS:
        named = figure.get(name, [])
        for axis in [named] if isinstance(named, str) else named:
            if axis not in known:
                raise fault(f"{key}.{name}", f"{axis!r} is no grid key and no swept option")
    if "against" in figure and figure.get("kind") != "map":
        raise fault(f"{key}.against", "only a map has a second axis: say `kind: map`")
    if figure.get("against") == figure.get("x", "k"):
        raise fault(f"{key}.against", "a map needs two different keys")
    cells = [point.columns for point in every_point]
    if figure.get("kind") == "image" and any(not cell["width"] or cell["m"] for cell in cells):
        raise fault(f"{key}.kind", "an image figure needs a width at every point, and no m")
