"""The search behind `locate`: its cost, its use of two cores, and what each ingredient buys.

With the argument `ingredients`, prints that last table instead.
"""

from timing import SEED, begin_table, row, seconds  # isort: skip

import sys
import time
from dataclasses import replace

import numpy as np
from scipy import fft

import sparsephase as sp
from sparsephase.numerics.iteration import NEVER
from sparsephase.numerics.dual_space import TUNED, search_of
from sparsephase.signals import simulation
from sparsephase.numerics.multistart import Effort
from sparsephase.sources.locating import find
from sparsephase.fitting.marquardt import fit
from sparsephase.fitting.model import Model
from sparsephase.fitting.working_spectrum import working_spectrum
from sparsephase.sources.spectra.speckle_search import patterson_of

SHAPE, FULL = (128, 128), TUNED["periodic"]
rng = np.random.default_rng(SEED)


def crystal(atoms: int, grade: str) -> sp.Spectrum:
    return sp.Spectrum(
        simulation.crystal_pattern(rng, *simulation.crystal_atoms(rng, atoms, SHAPE, grade), SHAPE)
    )


def iteration_against_fft() -> None:
    found = patterson_of(
        fit(Model.single(working_spectrum(crystal(300, "M"), is_real=True, folded=True)), NEVER)
    )
    search = search_of(FULL, found.power, found.wiener, 300, "positive", rng)

    def pairs(count: int) -> None:
        for _ in range(count):
            fft.irfftn(fft.rfftn(search.state), search.grid)

    ours, yardstick = seconds((search.run, [50] * 20), (pairs, [50] * 20))
    row("an iteration, crystal", ours / 50, yardstick / 50, "FFT pair of its 192² grid", "≤ 2")


def two_cores_against_one() -> None:
    """On a crystal that is too hard to solve, so that both do the same work."""
    spectrum, taken = crystal(600, "H"), []
    for workers in (1, 2):
        start = time.perf_counter()
        find(spectrum, 600, "positive", Effort(workers=workers, iterations=20_000))
        taken.append(time.perf_counter() - start)
    row("20,000 iterations, one core", *taken, "two cores", "≥ 1.7")


def against_fewer_bins() -> None:
    def spectrum(bins: int) -> sp.Spectrum:
        size = np.array([bins], float)
        positions = simulation.scatter(rng, 50, size * 0.49, size, simulation.GAP)
        values = simulation.strengths(rng, 50, "positive")
        return sp.Spectrum(simulation.instrument(rng, positions, values, (bins,), 100))

    runs = [(sp.locate, [spectrum(bins) for _ in range(5)]) for bins in (20480, 2048)]
    row("`locate`, k = 50, 20480 bins", *seconds(*runs), "2048 bins", "about 10 at most")


def ingredients(atoms: int = 265, crystals: int = 8, most: int = 1500) -> None:
    settings = {
        "everything": FULL,
        "without the finer grid": replace(FULL, fineness=1),
        "without the memory of earlier maps": replace(FULL, memory=0),
        "without stressing strong reflections": replace(FULL, emphasis=1),
        "without figure-of-merit weights": replace(FULL, merit=100),
    }
    spectra = [crystal(atoms, "M") for _ in range(crystals)]
    print("| search | solved | geometric mean of iterations |\n| --- | --- | --- |")
    for name, setting in settings.items():
        TUNED["periodic"] = setting
        found = [find(each, atoms, "positive", Effort(iterations=most))[0] for each in spectra]
        solved = sum(each.status == "recovered" for each in found)
        mean = np.exp(np.mean([np.log(each.iterations) for each in found]))
        print(
            f"| {name} | {solved} of {crystals} | {'≥ ' * (solved < crystals)}{mean:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["ingredients"]:
        ingredients()
    else:
        begin_table()
        iteration_against_fft()
        two_cores_against_one()
        against_fewer_bins()
