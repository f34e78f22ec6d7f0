"""The entry point `locate`: check the input, call the solver for its kind, and give the result.

A spectrum goes to `spectra.find_sources`, whose model is in working units and is converted here to
the user's. Distances go to `distances.find_points`. The reports and the study call
`locate_with_model`, which takes an `Effort` and also returns the fitted model.
"""

from copy import copy

import numpy as np
from threadpoolctl import threadpool_limits

from ..fitting.error_bars import reported_errors, standard_errors
from ..fitting.findings import Status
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
from .reasons import Reason
from .spectra.assumptions import assumptions
from .spectra.find_sources import locate_sources
from .spectra.sources_verdict import JudgedModel
from .spectra.task import Task
from .spectra.unusable_bins import clipped_bins, emptied_bins

# The memory that a spectrum on a line needs. It doubles with each further axis, since the solver's
# images have two pixels to a cell along each.
_BYTES_PER_BIN = 600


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

    The positions need not lie on a grid. A spectrum's envelope, background and noise are estimated
    along with the sources.

    Parameters
    ----------
    data : Spectrum or Distances
        The measurement.
    count : int, optional
        The number of sources, if known. Give it if some distances are missing or false.
    values : {"positive", "real", "complex"}, optional
        The kind of the sources' values, if known. It has no effect on distances.
    seed : int, default 0
        The seed of the search. A run that ends within `time_limit` depends on nothing else.
    time_limit : float or None, default 60
        Seconds after which the search stops and gives what it has. None sets no limit.
    workers : int, optional
        The cores that a long search may use. By default all of them on Linux, and one elsewhere.

    Returns
    -------
    Located
        The sources with their errors, and a status that says whether to trust them.

    Raises
    ------
    ValueError
        If the input is malformed. A failure to find the sources is a result, not an error.
    RecoveryError
        If a worker process is killed, as happens when memory runs out.

    Examples
    --------
    >>> f = np.linspace(0, 0.5, 500)
    >>> power = np.abs(1 + 0.5 * np.exp(-2j * np.pi * f * 41.3)) ** 2
    >>> sp.locate(sp.Spectrum(power, f)).positions.round(3).tolist()
    [[0.0], [41.3]]
    """
    return locate_with_model(data, count, values, Effort.checked(seed, time_limit, workers))[0]


def locate_with_model(
    data: Spectrum | Distances, count: int | None, values: str | None, effort: Effort
) -> tuple[Located, JudgedModel | None]:
    """Do the work of `locate`, with the seed, the deadline and the cores given as `effort`.

    Returns the result, and the judged model in working units, which a plot can show. For distances
    there is no model, and the second item is None.
    """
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
        needed_bytes = _BYTES_PER_BIN * 2 ** (dimensions - 1) * bins
        check_memory(needed_bytes, f"a spectrum of {bins:.3g} bins")
        emptied, clipped, usable = emptied_bins(data), clipped_bins(data), copy(data)
        usable.power = np.where(emptied | clipped, np.nan, data.power)
        solution = locate_sources(usable, Task(count, values, effort))
        return _as_located(solution, data, emptied, clipped), solution


def _as_located(
    solution: JudgedModel, spectrum: Spectrum, emptied: Array, clipped: Array
) -> Located:
    """Convert a solution, which ignored these bins, to the user's units, and add its errors."""
    model, data = solution.model, solution.model.data
    positions, values, order = _sources_in_user_units(model)
    position_errors, value_errors = _errors_in_working_units(solution)
    fitted_power = np.where(emptied, 0.0, np.nan)
    fitted_power[spectrum.measured & ~(emptied | clipped)] = data.scale * model.predicted[data.rows]
    message = _full_message(solution)
    if clipped.any() and solution.status is not Status.FAILED:
        message += f"; {clipped.sum()} bins tie at the maximum, as if clipped, and were left out"
    return Located(
        positions=positions,
        values=values,
        position_errors=position_errors[order] * data.cell,
        value_errors=value_errors[order] * _value_unit(model),
        status=solution.status.value,
        message=message,
        iterations=solution.iterations,
        fitted_power=fitted_power,
        residual=spectrum.power - fitted_power,
        reduced_chi_square=model.reduced_chi_square,
    )


def _errors_in_working_units(solution: JudgedModel) -> tuple[Array, Array]:
    """Return the errors of the positions, in cells, and of the magnitudes, in the model's order."""
    model, data = solution.model, solution.model.data
    position_errors = np.zeros((len(model), len(data.cell)))
    value_errors = np.zeros(len(model))
    # An axis along which the frequencies do not vary has a cell of 0, and no coordinate to fit.
    fitted_axes = data.cell > 0
    if solution.status is Status.FAILED:
        position_errors[:, fitted_axes] = np.inf
        value_errors[:] = np.inf
    elif len(model) > 1:
        position_errors[:, fitted_axes], value_errors = reported_errors(model, solution.refits)
    elif data.envelope is not None:
        # A lone source has no position to measure, and has a value only under a given envelope.
        value_errors = standard_errors(model)[1]
    return position_errors, value_errors


def _full_message(solution: JudgedModel) -> str:
    """Add to the verdict's reason what the answer assumes, or a failure's strongest lag."""
    model, message = solution.model, solution.finding.sentence
    if solution.rival:
        positions, values, _ = _sources_in_user_units(solution.rival)
        shares = np.abs(values) / np.abs(values).max()
        message += ": " + ", ".join(
            f"{share:.2g} at {_format_position(position)}"
            for position, share in zip(positions, shares, strict=True)
        )
    if solution.left_out:
        message += f"; there may be another, of {solution.left_out:.2g} times the strongest"
    if solution.status is not Status.FAILED:
        return "; ".join([message, *assumptions(model)])
    if solution.finding.reason is not Reason.OUT_OF_TIME and solution.strongest_lag is not None:
        message += f"; the strongest lag is at {_format_position(solution.strongest_lag)}"
    return message


def _format_position(position: Array) -> str:
    return f"({', '.join(f'{x:.5g}' for x in position)})"


def _sources_in_user_units(model: Model) -> tuple[Array, Array, Array]:
    """Return the positions and values in `canonical` form, and the indices that sorted them."""
    data, cells = model.data, model.positions
    if data.waves.periodic:
        # Positions are then known only modulo the period. Give the most compact set.
        cells = unwrapped(cells, np.array(data.waves.shape))
    positions = np.zeros((len(model), len(data.cell)))
    positions[:, data.cell > 0] = cells * data.cell[data.cell > 0]
    # Working frequencies count from `origin`, a shift that complex values took up in their phases.
    phases = 1 if data.is_real else np.exp(2j * np.pi * positions @ data.origin)
    return canonical(positions, model.values * phases * _value_unit(model))


def _value_unit(model: Model) -> float:
    """Return the factor from a model's values to the user's. An estimated envelope peaks at 1."""
    peak = 1 / model.data.peak if model.data.envelope is not None else model.envelope.max()
    return float(np.sqrt(model.data.scale * peak))
