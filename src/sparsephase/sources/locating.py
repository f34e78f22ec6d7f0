"""`locate`: check the input, and hand it to the solver for its kind."""

import numpy as np
from threadpoolctl import threadpool_limits

from ..fitting.error_bars import covering_errors, standard_errors
from ..fitting.model import Model
from ..numerics.arrays import Array
from ..numerics.checks import check_choice, check_count
from ..numerics.memory import check_memory
from ..numerics.multistart import Effort
from ..numerics.waves import unwrapped
from ..signals.distances import Distances
from ..signals.spectrum import Spectrum
from .distances.find_points import locate_points
from .located import Located, canonical
from .spectra.find_sources import solve
from .spectra.sources_verdict import JudgedModel

# On a line. Images are twice as fine along each further axis.
_BYTES_A_BIN = 600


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
    return find(data, count, values, Effort.checked(seed, time_limit, workers))[0]


def find(
    data: Spectrum | Distances, count: int | None, values: str | None, effort: Effort
) -> tuple[Located, JudgedModel | None]:
    """`locate`, and also the fitted model of a spectrum, for a plot to show."""
    if not isinstance(data, Spectrum | Distances):
        raise ValueError(f"locate takes a Spectrum or Distances, not {type(data).__name__}")
    if count is not None:
        check_count("count", count, 1)
    if values is not None:
        check_choice("values", values, ("positive", "real", "complex"))
    # Threads would change the rounding, and so the answer, with the number of cores.
    with threadpool_limits(1):
        if isinstance(data, Distances):
            return locate_points(data, count, effort), None
        if count and 2 * count > data.measured.sum():
            raise ValueError(f"{count} sources cannot be found from {data.measured.sum()} bins")
        bins, dimensions = data.power.size, data.power.ndim
        check_memory(_BYTES_A_BIN * 2 ** (dimensions - 1) * bins, f"a spectrum of {bins:.3g} bins")
        solution = solve(data, count, values, effort)
        return report(solution, data), solution


def report(solution: JudgedModel, spectrum: Spectrum) -> Located:
    """A solution in the user's units."""
    model, message = solution.model, solution.message
    if solution.left_out:
        message += f"; there may be another, of {solution.left_out:.2g} times the strongest"
    positions, values, order = _sources(model)
    data, of_positions, of_values = model.data, np.zeros(positions.shape), np.zeros(len(values))
    if solution.status == "failed":
        of_positions[:, data.cell > 0], of_values[:] = np.inf, np.inf
        if solution.strongest_lag is not None:
            message += f"; the strongest lag is at {_place(solution.strongest_lag)}"
    elif len(model) > 1:
        of_positions[:, data.cell > 0], of_values = covering_errors(model, solution.refits)
    elif data.envelope is not None:
        of_values = standard_errors(model)[1]
    if solution.rival:
        places, strengths, _ = _sources(solution.rival)
        pairs = zip(places, np.abs(strengths) / np.abs(strengths).max(), strict=True)
        message += ": " + ", ".join(f"{size:.2g} at {_place(place)}" for place, size in pairs)
    sources = positions, values, of_positions[order] * data.cell, of_values[order] * _unit(model)
    fitted = np.full(spectrum.power.shape, np.nan)
    fitted[spectrum.measured] = data.scale * model.predicted[data.rows]
    verdict = solution.status, message, solution.iterations
    fit = fitted, spectrum.power - fitted, model.reduced_chi_square
    return Located(*sources, *verdict, *fit)


def _place(position: Array) -> str:
    return f"({', '.join(f'{x:.5g}' for x in position)})"


def _sources(model: Model) -> tuple[Array, Array, Array]:
    data, cells = model.data, model.positions
    if data.waves.periodic:
        cells = unwrapped(cells, np.array(data.waves.shape))
    positions = np.zeros((len(model), len(data.cell)))
    positions[:, data.cell > 0] = cells * data.cell[data.cell > 0]
    turns = 1 if data.is_real else np.exp(2j * np.pi * positions @ data.origin)
    return canonical(positions, model.values * turns * _unit(model))


def _unit(model: Model) -> float:
    peak = 1.0 if model.data.envelope is not None else model.envelope.max()
    return float(np.sqrt(model.data.scale * peak))
