"""Trials of sources off the grid. An instance's support holds their coordinates, row after row."""

from functools import partial
from math import inf
from pkgutil import resolve_name
from typing import Any

import numpy as np

from ...formats.flags import Reading
from ...formats.reading import read_for_locate
from ...numerics.multistart import Effort
from ...paper.problem import Estimate
from ...signals import simulation
from ...signals.distances import Distances
from ...signals.spectrum import Spectrum
from ...sources.located import Located
from ...sources.locating import find
from .attempt import Recipe, processor_seconds
from .instances import Instance, Point, stream
from .own_methods import call, is_own


def shape_of(point: Point) -> tuple[int, ...]:
    return (point.n,) * point.dimensions


def draw(seed: int, point: Point, trial: int) -> Instance:
    """A public file has no known answer, and so no sources."""
    rng, size = stream(seed, point, trial, "signal"), np.array(shape_of(point), float)
    if point.file:
        positions, values = np.zeros(0), np.zeros(0)
    elif point.scene == "crystal":
        positions, values = simulation.crystal_atoms(
            rng, point.k, shape_of(point), point.grade or "M"
        )
    elif point.scene == "instrument":
        extent = np.minimum(size, point.extent or point.n)
        positions = simulation.scatter(rng, point.k, extent, size, simulation.GAP)
        values = simulation.strengths(rng, point.k, point.values)
    elif point.scene == "samples":
        positions = rng.uniform(0, 0.5, point.k)
        values = simulation.strengths(rng, point.k, point.values)
    else:
        positions, values = simulation.points(rng, point.k, point.scene == "loop"), np.ones(point.k)
    return Instance(seed, point, trial, positions.ravel(), values)


def measure(instance: Instance) -> Spectrum | Distances:
    point = instance.point
    rng = stream(instance.seed, point, instance.trial, "noise")
    positions = instance.support.reshape(-1, point.dimensions)
    sources = rng, positions, instance.values, shape_of(point)
    if point.file:
        return read_for_locate(point.path, Reading("power", layout="half-short"))[0]
    if point.scene == "crystal":
        return Spectrum(simulation.crystal_pattern(*sources))
    if point.scene == "instrument":
        return Spectrum(simulation.instrument(*sources, point.photons or 100))
    if point.scene == "samples":
        f = np.arange(point.n)
        return Spectrum(
            np.abs(np.exp(-2j * np.pi * f[:, None] * positions.T) @ instance.values) ** 2, f
        )
    is_loop = point.scene == "loop"
    listed = simulation.distances(rng, positions, point.deviation or 0, is_loop)
    return Distances(listed, loop=1.0 if is_loop else None)


def attempt(recipe: Recipe, instance: Instance) -> tuple[Estimate, float, dict[str, Any]]:
    """The sources, the processor seconds, and what else the method says."""
    point = instance.point
    solve = partial(_own, recipe) if is_own(recipe.function) else resolve_name(recipe.function)
    facts = {"count": point.k, "values": "positive" if point.scene == "crystal" else None}
    seed = int(stream(instance.seed, point, instance.trial, "method").integers(2**32))
    data, told = measure(instance), {name: facts[name] for name in recipe.told}
    start = processor_seconds()
    found = solve((data, seed), **recipe.options, **told)
    seconds = processor_seconds() - start
    details = {"status": found.status, "iterations": found.iterations}
    details["errors"] = np.nan_to_num(found.position_errors).ravel().tolist()
    return Estimate(found.positions.ravel(), found.values, found.message), seconds, details


def locate(
    posed: tuple[Spectrum | Distances, int],
    *,
    count: int | None = None,
    values: str | None = None,
    iterations: float = inf,
) -> Located:
    """`locate` as a method of the experiments: on one core, and limited by iterations."""
    data, seed = posed
    return find(data, count, values, Effort(seed, iterations=iterations))[0]


def _own(recipe: Recipe, posed: tuple[Any, int], /, **options: Any) -> Located:
    """It gets the samples and returns the positions. It has no verdict to give."""
    positions = call(recipe.function, {"power": posed[0].power}, options, posed[1]).real[:, None]
    return Located(positions, np.ones(len(positions)), 0 * positions, np.zeros(0), "", "")
