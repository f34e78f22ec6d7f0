"""The dual-space search behind `locate`, on simulated data. Prints a Markdown table.

python benchmarks/search.py              the cost of an iteration, of more bins, and of one core
python benchmarks/search.py ingredients  the iterations needed without each part of the search
"""

from timing import SEED, begin_ratio_table, print_ratio_row, median_seconds  # isort: skip

import sys
import time
from dataclasses import replace

import numpy as np
from scipy import fft

import sparsephase as sp
from sparsephase.numerics.iteration import NEVER
from sparsephase.numerics.dual_space import TUNED, start_search
from sparsephase.signals import simulation
from sparsephase.numerics.multistart import Effort
from sparsephase.sources.locating import locate_with_model
from sparsephase.fitting.marquardt import fit
from sparsephase.fitting.model import Model
from sparsephase.fitting.working_spectrum import working_spectrum
from sparsephase.sources.spectra.speckle_search import patterson_of

# The pixels of every simulated crystal.
SHAPE = (128, 128)
# The parameters in use, with every ingredient on.
FULL_SEARCH = TUNED["periodic"]
rng = np.random.default_rng(SEED)


def draw_crystal(atoms: int, grade: str) -> sp.Spectrum:
    """Return the diffraction pattern of a random crystal, of grade "E", "M" or "H"."""
    positions, values = simulation.crystal_atoms(rng, atoms, SHAPE, grade)
    return sp.Spectrum(simulation.crystal_pattern(rng, positions, values, SHAPE))


def time_iteration_against_fft() -> None:
    """Print the cost of an iteration against that of one forward and one inverse FFT."""
    data = working_spectrum(draw_crystal(300, "M"), is_real=True, folded=True)
    found = patterson_of(fit(Model.single(data), NEVER))
    search = start_search(FULL_SEARCH, found.power, found.wiener, 300, "positive", rng)

    def fft_pairs(count: int) -> None:
        for _ in range(count):
            fft.irfftn(fft.rfftn(search.state), search.grid)

    ours, yardstick = median_seconds((search.run, [50] * 20), (fft_pairs, [50] * 20))
    print_ratio_row(
        "an iteration, crystal", ours / 50, yardstick / 50, "FFT pair of its 192² grid", "≤ 2"
    )


def time_one_core_against_two() -> None:
    """Print the gain from a second core, on a crystal so hard that both runs go to the cap."""
    spectrum, taken = draw_crystal(600, "H"), []
    for workers in (1, 2):
        start = time.perf_counter()
        locate_with_model(spectrum, 600, "positive", Effort(workers=workers, iterations=20_000))
        taken.append(time.perf_counter() - start)
    print_ratio_row("20,000 iterations, one core", *taken, "two cores", "≥ 1.7")


def time_against_fewer_bins() -> None:
    """Print how the time of `locate` grows with ten times the bins, for as many sources."""

    def spectrum(bins: int) -> sp.Spectrum:
        size = np.array([bins], float)
        positions = simulation.draw_positions(rng, 50, size * 0.49, size, simulation.GAP)
        values = simulation.draw_values(rng, 50, "positive")
        return sp.Spectrum(simulation.instrument(rng, positions, values, (bins,), 100))

    runs = [(sp.locate, [spectrum(bins) for _ in range(5)]) for bins in (20480, 2048)]
    print_ratio_row(
        "`locate`, k = 50, 20480 bins", *median_seconds(*runs), "2048 bins", "about 10 at most"
    )


def compare_ingredients(atoms: int = 265, crystals: int = 8, max_iterations: int = 1500) -> None:
    """Solve the same crystals with one part of the search switched off at a time."""
    settings = {
        "everything": FULL_SEARCH,
        "without the finer grid": replace(FULL_SEARCH, fineness=1),
        "without the memory of earlier maps": replace(FULL_SEARCH, memory=0),
        "without stressing strong reflections": replace(FULL_SEARCH, emphasis=1),
        "without figure-of-merit weights": replace(FULL_SEARCH, merit=100),
    }
    spectra = [draw_crystal(atoms, "M") for _ in range(crystals)]
    print("| search | solved | geometric mean of iterations |\n| --- | --- | --- |")
    for name, setting in settings.items():
        TUNED["periodic"] = setting  # `locate_with_model` takes its parameters from this table
        found = [
            locate_with_model(each, atoms, "positive", Effort(iterations=max_iterations))[0]
            for each in spectra
        ]
        solved = sum(each.status == "recovered" for each in found)
        mean = np.exp(np.mean([np.log(each.iterations) for each in found]))
        bound = "≥ " if solved < crystals else ""  # an unsolved crystal would have needed more
        print(f"| {name} | {solved} of {crystals} | {bound}{mean:.0f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["ingredients"]:
        compare_ingredients()
    else:
        begin_ratio_table()
        time_iteration_against_fft()
        time_one_core_against_two()
        time_against_fewer_bins()
