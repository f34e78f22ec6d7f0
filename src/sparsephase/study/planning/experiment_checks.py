"""Check that every trial of one experiment can start: its signal, its points and its methods.

`config.validate` calls `check_experiment` once each key has its type. These checks catch what a
type cannot, such as an option that a method lacks, so that the mistake is reported at once and not
by a job that starts hours later. A parameter named `key` is the dotted path of a config key, which
the error will name.
"""

import json
import shlex
import shutil
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from inspect import Parameter, signature
from math import comb
from pathlib import Path

from ...grid.methods import check_options
from ...paper.signals import every_support
from ..running.workers import result_of, worker_pool
from ..trials.kinds import kind_of
from ..trials.methods import Method
from ..trials.methods.catalogue import METHODS, method_named
from ..trials.methods.own import RESERVED_VARIABLES
from ..trials.own_code import COMMAND_PREFIX, is_own
from ..trials.own_imports import own_function
from ..trials.parts import draw, run_method
from ..trials.points import Point, SpikesPoint
from ..trials.recipe import Recipe
from ..trials.signals.own import signals_with_sparsity
from .experiments import (
    Config,
    combinations,
    expand_sweep,
    method_of,
    options_for,
    points,
    source_of,
)
from .plan import memory_mb

# The support models "all-..." list every support in memory, and run a trial on each.
_MAX_ENUMERATED_SUPPORTS = 100_000
# A point that needs more memory than this is taken for a slip of the pen.
_MAX_MEMORY_MB = 1_000_000
# These facts give the answer away, so a user's own method is never told them.
_REVEALING_FACTS = ("support", "signal")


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
    """Raise `ValueError` unless every trial of the entry can start.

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
    labels = Counter(each for label, curve in curves.items() for each in expand_sweep(label, curve))
    if repeated := [label for label, count in labels.items() if count > 1]:
        raise config_fault(f"{key}.curves", f"a sweep gives two curves the name {repeated[0]!r}")

    functions = [entry.get("signal", {}).get("function", ""), *map(method_of, curves.values())]
    if any(map(is_own, functions)):
        # A user's code may do anything as it is loaded, and so must not be loaded in Snakemake.
        with worker_pool() as pool:
            checked = pool.schedule(_fault_in_curves, key, entry, curves)
            fault = result_of(checked, lambda _, why: config_fault(key, f"in its own code, {why}"))
    else:
        fault = _fault_in_curves(key, entry, curves)
    if fault:
        raise fault


def _fault_in_curves(key: str, entry: Config, curves: Config) -> ConfigFault | None:
    """Return the first fault in the signal or the curves of the experiment `entry`, or None."""
    signal = entry.get("signal", {})
    try:
        if "function" in signal:
            with _blaming(f"{key}.signal"):
                _check_arguments(signal["function"], ("rng", "n", "k"), signal.get("options", {}))
        for label, curve in curves.items():
            curve_key = f"{key}.curves.{label}"
            grid_key = f"{curve_key}.grid" if "grid" in curve else f"{key}.grid"
            if not (grid := curve.get("grid") or entry.get("grid")):
                raise config_fault(grid_key, "give a grid for the experiment or for this curve")
            with _blaming(grid_key):
                curve_points = list(points(grid, signal=signal))
            short_dft_points = [
                point
                for point in curve_points
                if isinstance(point, SpikesPoint)
                and point.is_short_for(_check_point_and_get_shape(point, key, grid_key))
            ]
            with _blaming(curve_key):
                _check_curve(curve_key, grid_key, curve, curve_points, short_dft_points)
    except ConfigFault as fault:
        return fault
    return None


def _check_point_and_get_shape(
    point: SpikesPoint, experiment_key: str, grid_key: str
) -> tuple[int, ...]:
    """Check that the point's parameters fit together, and return the shape of its signal.

    An own signal is drawn twice, which shows its shape, and that it can be drawn again.
    """
    n, k, shape = point.n, point.k, point.shape
    if point.signal:
        try:
            first, again = (draw(0, point, 0) for _ in range(2))
            if first.checksum != again.checksum:
                raise ValueError("the same `rng` gave two different signals: draw from it alone")
            shape = first.shape
        except (Exception, SystemExit) as error:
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
    key: str,
    grid_key: str,
    curve: Config,
    curve_points: list[Point],
    short_dft_points: list[SpikesPoint],
) -> None:
    """Check that the curve's method suits its points, what it is told, and its options.

    `short_dft_points` are those of its points whose DFT is too short to give the lags.
    """
    name, told = method_of(curve), curve.get("told", [])
    with _blaming(f"{key}.{'command' if 'command' in curve else 'method'}"):
        method, *_ = [method_named(name, point.kind) for point in curve_points]
        if len({point.kind for point in curve_points}) > 1:
            raise ValueError("a curve cannot mix scenes or hazards with spikes on a grid")
        if not method.solve:
            _check_own_method(name, told, curve_points)
    for point in curve_points:
        if point.kind != "spikes" and point.k > point.length:
            raise ValueError(f"k = {point.k} exceeds n = {point.n}")
        if memory_mb(method, point) > _MAX_MEMORY_MB:
            raise config_fault(f"{grid_key}.n", f"at n = {point.n}, {name} would need terabytes")
    facts = kind_of(curve_points[0]).facts
    if unknown := [fact for fact in told if fact not in facts]:
        known = ", ".join(facts) or "nothing"
        raise config_fault(
            f"{key}.told", f"here a method can be told {known}, but not {unknown[0]}"
        )
    if "takes" in curve and method.solve:
        raise config_fault(
            f"{key}.takes", f"only an own method chooses what it takes, and not {name}"
        )
    if missing := [path for path in curve.get("inputs", []) if not Path(path).exists()]:
        raise config_fault(f"{key}.inputs", f"there is no file or folder {missing[0]}")

    if short_dft_points and not (method.runs_at_any_dft or curve.get("takes") == "power"):
        others = ", ".join(each.name for each in METHODS if each.runs_at_any_dft)
        advice = f"use one of {others}" if method.solve else "say `takes: power`"
        short = short_dft_points[0]
        raise ValueError(
            f"{name} needs every lag, but a DFT of m = {short.m} is too short to give "
            f"those of n = {short.n}: {advice}"
        )
    with _blaming(f"{key}.tune"):
        _check_tuning(curve, curve_points)
    for options in expand_sweep("", curve).values():
        for chosen in combinations(curve.get("tune", {})):
            _check_curve_options(method, options_for(method, options | chosen), told)


def _check_tuning(curve: Config, curve_points: list[Point]) -> None:
    """Check that the tuned options are free to be chosen, on signals that no test has."""
    if not (tuned := set(curve.get("tune", {}))):
        return
    if fixed := tuned & {*curve.get("options", {}), *curve.get("sweep", {}), "time_limit"}:
        raise ValueError(f"{min(fixed)} cannot be tuned, as it is an option, a sweep or the budget")
    for point in curve_points:
        path = json.loads(point.columns["signal"] or "{}").get("file")
        if point.path or (path and len(signals_with_sparsity(path, point.k)) < 2):
            raise ValueError(f"at k = {point.k} the file has one signal, and none to tune on")


def _check_curve_options(method: Method, options: Config, told: list[str]) -> None:
    """Check that the method can be called with these options, and with the facts it is told."""
    if repeated := set(options) & set(told):
        raise ValueError(f"{min(repeated)} is both an option and told")
    limit = options.get("time_limit", 1)
    if isinstance(limit, bool) or not (isinstance(limit, int | float) and limit > 0):
        raise ValueError(f"time_limit must be a number of seconds above 0, not {limit!r}")
    if method.solve:
        _try_built_in_method(method, options, told)
    elif not method.name.startswith(COMMAND_PREFIX):
        _check_arguments(method.name, ("data",), options | dict.fromkeys(told))
    elif taken := [name for name in options if name in RESERVED_VARIABLES]:
        raise ValueError(f"an option cannot be named {taken[0]}: the input holds that name")


def _check_own_method(name: str, told: list[str], curve_points: list[Point]) -> None:
    """Check that a user's function or program exists, and can solve every one of these points."""
    if set(_REVEALING_FACTS) & set(told):
        raise ValueError("a method is never told the true support or signal")
    for point in curve_points:
        if point.kind != "spikes" and point.columns["scene"] not in ("samples", "crystal"):
            raise ValueError("an own method does not suit this scene or hazard")
    if not name.startswith(COMMAND_PREFIX):
        with own_function(name):
            return
    words = shlex.split(name.removeprefix(COMMAND_PREFIX))  # it raises for a quote left open
    if "{input}" not in name or "{output}" not in name:
        raise ValueError("the command must name its files as {input} and {output}")
    if not shutil.which(words[0]):
        raise ValueError(f"there is no program {words[0]} that can be run: is it on the PATH?")


def _check_arguments(name: str, positional: tuple[str, ...], keywords: Config) -> None:
    """Check that a user's function accepts this many positional arguments, and these keywords."""
    with own_function(name) as function:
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


def _try_built_in_method(method: Method, options: Config, told: list[str]) -> None:
    """Check the names of a built-in method's arguments, and where that is cheap, their values.

    A method for spikes checks the values itself, so it is run once on a single spike.
    """
    assert method.solve
    # A method for spikes gets its time limit, and a told sparsity or noise, in its `Problem`.
    not_passed_by_name = {"time_limit"} | ({"sparsity", "noise"} & set(told))
    given = dict.fromkeys({*options, *told} - not_passed_by_name)
    check_options(method.name, method.solve, given)
    for name, parameter in list(signature(method.solve).parameters.items())[1:]:
        if parameter.default is Parameter.empty and name not in given:
            raise ValueError(f"method {method.name} must be told the {name}")
    # A chain from the true signal would have to compile its sampler, and has no option to check.
    if method.kind == "spikes" and "signal" not in told:
        run_method(Recipe(method.name, options, told, 0, 0), draw(0, SpikesPoint(n=2, k=1), 0))
