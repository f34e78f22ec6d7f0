"""`locate`: check the input, and hand it to the solver for its kind."""

from threadpoolctl import threadpool_limits

from ..numerics.checks import check_choice, check_count
from ..numerics.search.multistart import Effort
from ..signals.distances import Distances
from ..signals.spectrum import Spectrum
from .distances.solving import locate_points
from .located import Located
from .spectra.reporting import report
from .spectra.solving import solve
from .spectra.verdict import Solution


def locate(
    data: Spectrum | Distances,
    count: int | None = None,
    *,
    values: str | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: int | None = None,
) -> Located:
    """Find the point sources behind a measured spectrum, or the points behind their distances.

    Parameters
    ----------
    count : the number of sources, if known.
    values : "positive", "real" or "complex", if known.
    seed : a run that ends within `time_limit` (in seconds) depends on nothing else.
    workers : the cores that a long search may use; by default, on Linux, all of them.

    Raises
    ------
    ValueError
        If the input is malformed. A failure to find the sources is a result, not an error.

    Examples
    --------
    >>> f = np.linspace(0, 0.5, 500)
    >>> power = np.abs(1 + 0.5 * np.exp(-2j * np.pi * f * 41.3)) ** 2
    >>> sp.locate(sp.Spectrum(power, f)).positions.round(3).tolist()
    [[0.0], [41.3]]
    """
    return locate_with_fit(data, count, values, seed, time_limit, workers)[0]


def locate_with_fit(
    data: Spectrum | Distances,
    count: int | None = None,
    values: str | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: int | None = None,
) -> tuple[Located, Solution | None]:
    """Also the fitted model of a spectrum, for a plot to show."""
    effort = Effort.checked(seed, time_limit, workers)
    if not isinstance(data, Spectrum | Distances):
        raise ValueError(f"locate takes a Spectrum or Distances, not {type(data).__name__}")
    if count is not None:
        check_count("count", count, 1)
    if values is not None:
        check_choice("values", values, ("positive", "real", "complex"))
    return find(data, count, values, effort)


def find(
    data: Spectrum | Distances, count: int | None, values: str | None, effort: Effort
) -> tuple[Located, Solution | None]:
    # Threads would change the rounding, and so the answer, with the number of cores.
    with threadpool_limits(1):
        if isinstance(data, Distances):
            return locate_points(data, count, effort), None
        if count and 2 * count > data.measured.sum():
            raise ValueError(f"{count} sources cannot be found from {data.measured.sum()} bins")
        solution = solve(data, count, values, effort)
        return report(solution, data), solution
