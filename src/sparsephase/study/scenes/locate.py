"""`locate` as a method of the experiments: on one core, and limited by iterations, not by time."""

from math import inf

from ...numerics.search.multistart import Effort
from ...signals.distances import Distances
from ...signals.spectrum import Spectrum
from ...sources.located import Located
from ...sources.locating import find


def solve(
    posed: tuple[Spectrum | Distances, int],
    *,
    count: int | None = None,
    values: str | None = None,
    iterations: float = inf,
) -> Located:
    data, seed = posed
    return find(data, count, values, Effort(seed, iterations=iterations))[0]
