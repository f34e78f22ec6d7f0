"""Tune one set of the search's parameters on generated instances: python benchmarks/tune.py SET.

A seeded evolution strategy starts from the set in use. Its objective is the mean logarithm of the
iterations until the map's phases agree with the truth, on instances that change each generation.
The sets "on a circle" run a whole round of walkers, and count the iterations for each one that ends
on the signal. At the end it compares both sets on instances that neither has seen.
"""

import timing  # noqa: F401 (it sets one thread, before NumPy loads)

import argparse
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import cache, partial

import numpy as np
from scipy import fft

import sparsephase as sp
from periodic import draw_signal
from sparsephase.grid.spectrum import circle_search
from sparsephase.numerics.walkers import Walkers
from sparsephase.crystals.normalisation import prepare_reflections
from sparsephase.crystals.phasing import Phasing
from sparsephase.numerics.arrays import Array, energy
from sparsephase.numerics.iteration import NEVER
from sparsephase.numerics.dual_space import Parameters, Search
from sparsephase.numerics.dual_space import TUNED, start_search
from sparsephase.crystals import molecules
from sparsephase.signals import simulation
from sparsephase.sources.distances.distance_spectrum import DistanceSpectrum
from sparsephase.sources.distances.listing import Listing
from sparsephase.fitting.marquardt import fit
from sparsephase.fitting.model import Model
from sparsephase.fitting.working_spectrum import working_spectrum
from sparsephase.sources.spectra.speckle_search import patterson_of

# A function that starts a search, the true positions in shares of the period, and the true values.
Instance = tuple[Callable[[Parameters, np.random.Generator], Search], Array, Array]
# Iterations between two comparisons with the truth. Fewer count more finely, but take longer.
ITERATIONS_PER_CHECK = 20
# A search is given up after so many iterations, and then counts as having taken twice as many.
MAX_ITERATIONS = 400
# A map is a solution once its correlation with the truth, at the best shift and flip, exceeds this.
SOLVED_CORRELATION = 0.5
# The same on a circle, where the data is exact and the spikes lie on the grid.
SOLVED_CORRELATION_ON_CIRCLE = 0.99
# The generated crystals: the number of atoms, the space group, and the resolution in ångström.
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
# The sets of parameters that each generation tries. More explore better, and take longer.
POPULATION = 12
# The instances that each of them is tried on. More give a steadier cost, and take longer.
INSTANCES_PER_GENERATION = 6
# The standard deviation of a parameter's mutation, relative to its size at the start.
RELATIVE_SPREAD = 0.1
# A smaller parameter mutates as if it had this size, so that one at 0 can move too.
MIN_PARAMETER_SIZE = 0.2


def search_starter(power: Array, wiener: Array, k: int, values: str) -> Callable[..., Search]:
    """Return a function that starts a search on this data, given parameters and a generator."""
    return lambda parameters, rng: start_search(parameters, power, wiener, k, values, rng)


def instance_from_spectrum(power: Array, positions: Array, values: Array) -> Instance:
    """Fit the envelope of a simulated spectrum, and return the instance for its search."""
    data = working_spectrum(sp.Spectrum(power), is_real=True, folded=True)
    found = patterson_of(fit(Model.single(data), NEVER))
    kind = "positive" if values.min() > 0 else "real"
    return (
        search_starter(found.power, found.wiener, len(values), kind),
        positions / power.shape,
        values,
    )


def draw_periodic_instance(rng: np.random.Generator) -> Instance:
    """Draw the pattern of a 2-D crystal of 285 atoms."""
    atoms = simulation.crystal_atoms(rng, 285, (128, 128), "M")
    return instance_from_spectrum(simulation.crystal_pattern(rng, *atoms, (128, 128)), *atoms)


def draw_line_instance(k: int, kind: str, rng: np.random.Generator) -> Instance:
    """Draw an instrument's spectrum of k sources on a line, with values of this `kind`."""
    positions = simulation.draw_positions(
        rng, k, np.array([1000]), np.array([2048]), simulation.GAP
    )
    sources = positions, simulation.draw_values(rng, k, kind)
    return instance_from_spectrum(simulation.instrument(rng, *sources, (2048,), 100), *sources)


def draw_loop_instance(rng: np.random.Generator) -> Instance:
    """Draw the noisy distances of 100 points on a loop, turned into a spectrum."""
    points = simulation.points(rng, 100, loop=True)
    listed = sp.Distances(simulation.distances(rng, points, 1e-4, loop=True), loop=1)
    spectrum = DistanceSpectrum(Listing.of(listed, None), 1e-4).spectrum()
    return search_starter(*spectrum, 100, "positive"), points, np.ones(100)


def draw_crystal_instance(rng: np.random.Generator) -> Instance:
    """Draw a molecule of light atoms only, at a resolution where that is hard."""
    k, group, resolution = CRYSTALS[rng.integers(len(CRYSTALS))]
    truth = molecules.molecule(rng, k, group)
    data = prepare_reflections(molecules.reflections_of(rng, truth, resolution))
    sites = np.array([site.fract.tolist() for site in truth.get_all_unit_cell_sites()])

    def start(parameters: Parameters, rng: np.random.Generator) -> Search:
        return Phasing(data, [parameters]).search(2, rng, density=1)

    return start, sites @ np.linalg.inv(data.basis).T, np.ones(len(sites))


# The function that draws the instances for each set in `TUNED`, but those on a circle.
INSTANCE_MAKERS = {
    "generated crystal": draw_crystal_instance,
    "periodic": draw_periodic_instance,
    "positive": partial(draw_line_instance, 70, "positive"),
    "signed": partial(draw_line_instance, 60, "signs"),
    "faint": draw_loop_instance,
}


@cache
def cached_instance(name: str, *seed: int) -> Instance:
    """Return the instance of this seed, which all candidates of a generation share."""
    return INSTANCE_MAKERS[name](np.random.default_rng(seed))


def log_iterations(name: str, parameters: Parameters, *seed: int) -> float:
    """Return the logarithm of the iterations that a search needs on one instance."""
    start, positions, values = cached_instance(name, *seed)
    search = start(parameters, np.random.default_rng(seed))
    truth = simulation.field(positions * search.grid, values, search.grid)
    truth *= np.exp(-20 * simulation.radii(search.grid) ** 2)  # blur it to a map's wide peaks
    truth.flat[0] = 0
    for done, image, _ in search.maps(ITERATIONS_PER_CHECK, MAX_ITERATIONS):
        found = fft.fftn(image)
        # The cross-correlation at every shift, for the map and for its flip.
        match = max(np.abs(fft.fftn(truth * each)).max() for each in (found, found.conj()))
        if match > SOLVED_CORRELATION * np.sqrt(energy(truth) * energy(found)):
            return np.log(done)
    return np.log(2 * MAX_ITERATIONS)


def log_iterations_on_a_circle(name: str, parameters: Parameters, *seed: int) -> float:
    """Return the logarithm of a round's iterations for each walker that finds the signal."""
    rng, values = np.random.default_rng(seed), name.split()[0]
    truth = fft.fft(draw_signal(rng, *CIRCLES[name][seed[-1] % len(CIRCLES[name])]))
    power = np.abs(truth) ** 2
    walkers, iterations = Walkers.of(power, values), int(6 * np.sqrt(len(power)))
    guesses = circle_search.guess_counts(power, values, None, rng)
    maps = circle_search.search(walkers, parameters, guesses, iterations, rng)
    # Only the truth can say which are solved: a dense map fits any amplitudes.
    found = fft.fft(maps)
    match = np.maximum(*(np.abs(fft.fft(truth * each)).max(1) for each in (found, found.conj())))
    solved = np.count_nonzero(
        match
        > SOLVED_CORRELATION_ON_CIRCLE * np.sqrt(energy(truth)) * np.linalg.norm(found, axis=1)
    )
    return np.log(iterations * len(maps) / (solved + 0.1))  # finite even if none is solved


def objective(
    name: str, parameters: Parameters, *seed: int, count: int = INSTANCES_PER_GENERATION
) -> float:
    """Return the cost to minimise: the mean logarithm of the iterations, over instances."""
    if name in CIRCLES:  # a round is quick and its outcome varies more, so more are run
        costs = [log_iterations_on_a_circle(name, parameters, *seed, i) for i in range(4 * count)]
        return float(np.mean(costs))
    return float(np.mean([log_iterations(name, parameters, *seed, i) for i in range(count)]))


def tune(name: str, generations: int, seed: int) -> Parameters:
    """Return the parameters that evolve from the set in use under this `name`.

    Each generation draws candidates around a centre, which moves to the mean of the best quarter.
    """
    rng, start = np.random.default_rng(seed), asdict(TUNED[name])
    del start["fineness"]  # it changes the cost of an iteration, which the objective does not see
    if name in CIRCLES:
        for unused in ("curve", "taper", "merit_slope", "tallest", "missing"):
            del start[unused]
    centre = np.array(list(start.values()), float)
    scale = RELATIVE_SPREAD * np.maximum(np.abs(centre), MIN_PARAMETER_SIZE)

    def parameters_at(point: Array) -> Parameters:
        return replace(TUNED[name], **dict(zip(start, point.round(3).tolist(), strict=True)))

    for generation in range(1, generations + 1):
        points = centre + scale * rng.standard_normal((POPULATION, len(centre)))
        costs = [objective(name, parameters_at(point), seed, generation) for point in points]
        centre = points[np.argsort(costs)[: POPULATION // 4]].mean(axis=0)
        print(f"generation {generation}: {np.exp(np.mean(costs)):.0f} iterations", flush=True)
    return parameters_at(centre)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=[*INSTANCE_MAKERS, *CIRCLES])
    parser.add_argument("--generations", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    tuned = tune(given.set, given.generations, given.seed)
    for label, each in (("in use", TUNED[given.set]), ("tuned", tuned)):
        mean = objective(given.set, each, given.seed, 0, count=4 * INSTANCES_PER_GENERATION)
        print(f"{label}: {np.exp(mean):.0f} iterations on unseen instances")
    print(tuned)
