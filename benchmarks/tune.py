"""Tune one set of the search's parameters on generated instances: python benchmarks/tune.py SET.

A seeded evolution strategy starts from the set in use. Its objective is the mean logarithm of the
iterations until the map's phases agree with the truth, on instances that change each generation.
The sets "on a circle" run a whole round of walkers, and count the iterations for each one that ends
on the signal. At the end it compares both sets on instances that neither has seen.
"""

import timing  # noqa: F401

import argparse
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cache, partial

import numpy as np
from scipy import fft

import sparsephase as sp
from periodic import draw
from sparsephase.grid import circle_search
from sparsephase.numerics.walkers import Walkers
from sparsephase.crystals.normalisation import prepared
from sparsephase.crystals.phasing import Phasing
from sparsephase.numerics.arrays import Array, energy
from sparsephase.numerics.iteration import NEVER
from sparsephase.numerics.dual_space import Parameters, Search
from sparsephase.numerics.dual_space import TUNED, search_of
from sparsephase.crystals import molecules
from sparsephase.signals import simulation
from sparsephase.sources.distances.distance_spectrum import Fringes
from sparsephase.sources.distances.listing import Listing
from sparsephase.fitting.marquardt import fit
from sparsephase.fitting.model import Model
from sparsephase.fitting.working_spectrum import working_spectrum
from sparsephase.sources.spectra.speckle_search import patterson_of

# How to start a search, and the true sources in shares of the period.
Instance = tuple[Callable[[Parameters, np.random.Generator], Search], Array, Array]
# Iterations between two looks and in all, and the correlation with the truth that is a solution.
LOOK, MOST, SOLVED = 20, 400, 0.5
CRYSTALS = (
    (110, "P21", 1.1),
    (60, "P212121", 1.15),
    (50, "P21/c", 1.25),
    (260, "P1", 1.1),
    (70, "P21", 1.2),
)
# For each set on a circle, hard cases: the length, the number of spikes, and their values.
CIRCLES = {
    "positive circle": [
        (50, 17, "uniform"),
        (100, 26, "uniform"),
        (80, 17, "ones"),
        (1024, 70, "ones"),
    ],
    "real circle": [(64, 14, "normal"), (256, 46, "normal"), (1024, 125, "normal")],
    "complex circle": [(64, 12, "complex"), (256, 36, "complex"), (1024, 90, "complex")],
}
# Each generation tries this many sets on this many instances, and moves to the best quarter's mean.
POPULATION, INSTANCES, SPREAD = 12, 6, 0.1


def starter(power: Array, wiener: Array, k: int, values: str) -> Callable[..., Search]:
    return lambda parameters, rng: search_of(parameters, power, wiener, k, values, rng)


def from_spectrum(power: Array, positions: Array, values: Array) -> Instance:
    found = patterson_of(
        fit(Model.single(working_spectrum(sp.Spectrum(power), is_real=True, folded=True)), NEVER)
    )
    kind = "positive" if values.min() > 0 else "real"
    return starter(found.power, found.wiener, len(values), kind), positions / power.shape, values


def periodic(rng: np.random.Generator) -> Instance:
    atoms = simulation.crystal_atoms(rng, 285, (128, 128), "M")
    return from_spectrum(simulation.crystal_pattern(rng, *atoms, (128, 128)), *atoms)


def on_a_line(k: int, kind: str, rng: np.random.Generator) -> Instance:
    positions = simulation.scatter(rng, k, np.array([1000]), np.array([2048]), simulation.GAP)
    sources = positions, simulation.strengths(rng, k, kind)
    return from_spectrum(simulation.instrument(rng, *sources, (2048,), 100), *sources)


def on_a_loop(rng: np.random.Generator) -> Instance:
    points = simulation.points(rng, 100, loop=True)
    listed = sp.Distances(simulation.distances(rng, points, 1e-4, loop=True), loop=1)
    spectrum = Fringes(Listing.of(listed, None), 1e-4).spectrum()
    return starter(*spectrum, 100, "positive"), points, np.ones(100)


def crystal(rng: np.random.Generator) -> Instance:
    """Light atoms only, at resolutions where that is hard."""
    k, group, resolution = CRYSTALS[rng.integers(len(CRYSTALS))]
    truth = molecules.molecule(rng, k, group)
    data = prepared(molecules.reflections_of(rng, truth, resolution))
    sites = np.array([site.fract.tolist() for site in truth.get_all_unit_cell_sites()])

    def start(parameters: Parameters, rng: np.random.Generator) -> Search:
        return Phasing(data, [parameters]).search(2, rng, density=1)

    return start, sites @ np.linalg.inv(data.basis).T, np.ones(len(sites))


MAKERS = {
    "generated crystal": crystal,
    "periodic": periodic,
    "positive": partial(on_a_line, 70, "positive"),
    "signed": partial(on_a_line, 60, "signs"),
    "faint": on_a_loop,
}


@cache
def instance(name: str, *seed: int) -> Instance:
    return MAKERS[name](np.random.default_rng(seed))


def log_iterations(name: str, parameters: Parameters, *seed: int) -> float:
    start, positions, values = instance(name, *seed)
    search = start(parameters, np.random.default_rng(seed))
    truth = simulation.field(positions * search.grid, values, search.grid)
    truth *= np.exp(-20 * simulation.radii(search.grid) ** 2)  # a map's peaks are pixels wide
    truth.flat[0] = 0
    for done, image, _ in search.maps(LOOK, MOST):
        found = fft.fftn(image)
        match = max(np.abs(fft.fftn(truth * each)).max() for each in (found, found.conj()))
        if match > SOLVED * np.sqrt(energy(truth) * energy(found)):
            return np.log(done)
    return np.log(2 * MOST)


def log_iterations_on_a_circle(name: str, parameters: Parameters, *seed: int) -> float:
    rng, values = np.random.default_rng(seed), name.split()[0]
    truth = fft.fft(draw(rng, *CIRCLES[name][seed[-1] % len(CIRCLES[name])]))
    power = np.abs(truth) ** 2
    walkers, iterations = Walkers.of(power, values), int(6 * np.sqrt(len(power)))
    guesses = circle_search.guess_counts(power, values, None, rng)
    maps = circle_search.search(walkers, parameters, guesses, iterations, rng)
    # Only the truth can say which are solved: a dense map fits any amplitudes.
    found = fft.fft(maps)
    match = np.maximum(*(np.abs(fft.fft(truth * each)).max(1) for each in (found, found.conj())))
    solved = np.count_nonzero(match > 0.99 * np.sqrt(energy(truth)) * np.linalg.norm(found, axis=1))
    return np.log(iterations * len(maps) / (solved + 0.1))


def objective(name: str, parameters: Parameters, *seed: int, count: int = INSTANCES) -> float:
    if name in CIRCLES:  # a round is quick, and its outcome varies more
        costs = [log_iterations_on_a_circle(name, parameters, *seed, i) for i in range(4 * count)]
        return float(np.mean(costs))
    return float(np.mean([log_iterations(name, parameters, *seed, i) for i in range(count)]))


def tune(name: str, generations: int, seed: int) -> Parameters:
    rng, start = np.random.default_rng(seed), asdict(TUNED[name])
    del start["fineness"]  # it changes the cost of an iteration, which the objective does not see
    for unused in ("curve", "taper", "merit_slope", "tallest", "missing") * (name in CIRCLES):
        del start[unused]
    centre = np.array(list(start.values()), float)
    scale = SPREAD * np.maximum(np.abs(centre), 0.2)

    def named(point: Array) -> Parameters:
        return replace(TUNED[name], **dict(zip(start, point.round(3).tolist(), strict=True)))

    for generation in range(1, generations + 1):
        points = centre + scale * rng.standard_normal((POPULATION, len(centre)))
        costs = [objective(name, named(point), seed, generation) for point in points]
        centre = points[np.argsort(costs)[: POPULATION // 4]].mean(axis=0)
        print(f"generation {generation}: {np.exp(np.mean(costs)):.0f} iterations", flush=True)
    return named(centre)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=[*MAKERS, *CIRCLES])
    parser.add_argument("--generations", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    tuned = tune(given.set, given.generations, given.seed)
    for label, each in (("in use", TUNED[given.set]), ("tuned", tuned)):
        mean = objective(given.set, each, given.seed, 0, count=4 * INSTANCES)
        print(f"{label}: {np.exp(mean):.0f} iterations on unseen instances")
    print(tuned)
