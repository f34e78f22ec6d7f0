"""The entry point `solve_crystal`: restart the phase search until a restart gives a solution.

The reflections are prepared once. Each restart then searches for phases (`phasing`), and pauses
at checkpoints. If the phases have stopped changing, a model is built from them in each likely
space group (`group_choice`) and judged (`structure_verdict`). The best model of all restarts gets
its last atoms (`finishing`) and its hand (`hand`), and is returned as a `Structure`.

The `crystal` command and the study of public structures call `solve_crystal`.
"""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf

import gemmi
import numpy as np
from threadpoolctl import threadpool_limits

from ..numerics.memory import check_memory, usable_memory
from ..numerics.multistart import Effort, Restart, best_of, in_order
from ..signals.reflections import Reflections, parse_formula
from .completion import Completion
from .elements import Composition
from .finishing import add_missing_atoms, difference_peaks
from .group_choice import GroupChoice
from .hand import choose_hand, is_determined, is_inversion_twin
from .maps import Grid
from .normalisation import FINEST_SPACING_ANGSTROM, prepare_reflections
from .phasing import Checkpoint, Phasing
from .structure import Structure
from .structure_verdict import COARSEST_RESOLUTION_ANGSTROM, Candidate

# Closer checkpoints notice a solution sooner, but each costs two more Fourier transforms.
_ITERATIONS_PER_CHECKPOINT = 10
# Longer restarts give a slow start more chance, and leave time for fewer starts.
_ITERATIONS_PER_RESTART = 100
# This ends a search that has no time limit and finds nothing.
_MAX_RESTARTS = 2000

# A model is built only if the phases correlate this well with those of the checkpoint before.
# A lower bar finds solutions earlier, and wastes more refinements on wrong phases.
_MIN_STEADINESS = 0.85
# The bar is lower at a restart's last checkpoint, after which its phases are thrown away.
_MIN_FINAL_STEADINESS = 0.6
# A restart builds a further model only once its amplitudes' correlation with the data has risen
# by this much, so that the same map is not refined again and again.
_MIN_CORRELATION_GAIN = 0.02

# A solution that is not beyond doubt ends the search only after several restarts have run, since
# another may do better. Their number is this budget divided by the pixels of one map, so small
# cells, whose restarts are cheap, compare more.
_COMPARISON_BUDGET_PIXELS = 500_000
# Bounds on that number.
_MIN_COMPARED_RESTARTS = 1
_MAX_COMPARED_RESTARTS = 16

# On a map with fewer pixels than this, a restart takes less time than forking the workers.
_SMALL_MAP_PIXELS = 100_000
# So this many restarts of such a map run in the calling process first. They often suffice.
_RESTARTS_BEFORE_FORKING = 2

# The memory that one worker needs. It limits the size of the cell and the number of workers.
_BYTES_PER_PIXEL = 150
# The least time that the first map takes on a fast machine. A shorter limit fails at once.
_MIN_SECONDS_PER_PIXEL = 5e-7
# How finely the search's grid samples the finest spacing. It is used only for the two estimates
# above, which are needed before the grid exists.
_PIXELS_PER_SPACING = 2.5
# With fewer distinct reflections, a good fit is no evidence of a solution.
_MIN_DISTINCT_REFLECTIONS = 18


def solve_crystal(
    reflections: Reflections,
    *,
    formula: str | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: int | None = None,
    keep_group: bool = False,
) -> Structure:
    """Find and refine a crystal's atoms and space group, from reflections at atomic resolution.

    Parameters
    ----------
    reflections : Reflections
        The measured intensities, with the cell and a space group of the right Laue class and
        lattice. They must reach 1.3 Å, and best 1.1 Å or finer.
    formula : str, optional
        The elements that may occur, as in "C12 H22 O11". The counts only tip close decisions.
        The default is the formula of `reflections`, if it has one.
    seed : int, default 0
        Seeds the search. A run that ends within `time_limit` gives the same answer for the same
        seed, whatever the number of workers.
    time_limit : float or None, default 60
        The seconds after which the best model so far is returned. None sets no limit.
    workers : int, optional
        The number of cores that a long search may use. The default is all of them on Linux, and
        one elsewhere.
    keep_group : bool, default False
        Whether to solve the crystal in the given space group alone, however well another fits.

    Returns
    -------
    Structure
        The refined model. Its `status` says whether it can be trusted, and its `message` why.

    Raises
    ------
    ValueError
        If the input is malformed, or the cell needs more memory than there is. A failure to
        solve the crystal is a result, not an error.
    RecoveryError
        If a worker process is killed, as when memory runs out.

    Examples
    --------
    After `sparsephase simulate --molecule P21/c -k 12 -o molecule.hkl`:

    >>> solved = sp.solve_crystal(sp.read("molecule.hkl", "reflections"))
    >>> solved.status, len(solved.elements)
    ('recovered', 12)
    """
    if not isinstance(reflections, Reflections):
        raise ValueError(f"solve_crystal takes Reflections, not {type(reflections).__name__}")
    return solve(reflections, formula, Effort.checked(seed, time_limit, workers), keep_group)


def solve(
    reflections: Reflections, formula: str | None, effort: Effort, keep_group: bool = False
) -> Structure:
    """Solve a crystal as `solve_crystal` does, with the seed and the limits in an `Effort`.

    An `Effort` can also cap the iterations, which stops tests and benchmarks at the same point on
    any machine.
    """
    formula = formula or reflections.formula
    counts = parse_formula(formula) if formula else None
    pixels = _estimate_pixels(reflections)
    check_memory(_BYTES_PER_PIXEL * pixels, "this cell, at this resolution,")
    workers = max(min(effort.workers, int(usable_memory() / _BYTES_PER_PIXEL / pixels)), 1)
    seconds = _MIN_SECONDS_PER_PIXEL * pixels
    if effort.deadline.left < seconds and seconds > 1:
        message = f"the time limit is too short: a cell of this size needs at least {seconds:.0f} s"
        return replace(Structure._empty(reflections, np.nan, np.nan), message=message)

    # Threads would change the rounding, and so the answer, with the number of cores.
    with threadpool_limits(1):
        data = prepare_reflections(reflections)
        empty = Structure._empty(reflections, data.resolution, data.completeness)
        if data.resolution > COARSEST_RESOLUTION_ANGSTROM:
            message = (
                f"the data ends at {data.resolution:.2f} Å: atoms are resolved only from "
                f"{COARSEST_RESOLUTION_ANGSTROM} Å on, and best from 1.1 Å"
            )
            return replace(empty, message=message)
        if (count := len(np.unique(data.merged_row))) < _MIN_DISTINCT_REFLECTIONS:
            return replace(empty, message=f"{count} distinct reflections are too few to judge by")

        phasing = Phasing(data)
        composition = Composition.from_formula(counts, data.radiation)
        best = _run_restarts(phasing, composition, effort, workers, keep_group)
        empty = replace(empty, iterations=best.iterations)
        if best.found is None:
            return replace(empty, message=f"{_why_stopped(effort)}, and no map was a solution")
        return _finish_structure(empty, best.found, phasing.grid, composition, effort)


def _estimate_pixels(reflections: Reflections) -> float:
    """Return roughly the number of pixels that the search's grid will have."""
    cell = gemmi.UnitCell(*reflections.cell)
    lattice_points = len(gemmi.SpaceGroup(reflections.space_group).operations().cen_ops)
    finest = max(cell.calculate_d_array(reflections.hkl).min(), FINEST_SPACING_ANGSTROM)
    return cell.volume / lattice_points * (_PIXELS_PER_SPACING / finest) ** 3


def _run_restarts(
    phasing: Phasing, composition: Composition, effort: Effort, workers: int, keep_group: bool
) -> Restart[Candidate]:
    """Return the best restart, once one is good enough or the effort is spent."""
    data, grid = phasing.data, phasing.grid
    before_forking = _RESTARTS_BEFORE_FORKING if grid.size < _SMALL_MAP_PIXELS else 0
    affordable = _COMPARISON_BUDGET_PIXELS / grid.size
    compared = int(np.clip(affordable, _MIN_COMPARED_RESTARTS, _MAX_COMPARED_RESTARTS))
    new_choice = partial(GroupChoice, data, grid, composition, effort.deadline, keep_group)
    run_restart = partial(_run_restart, phasing, new_choice, effort)
    with closing(in_order(run_restart, workers, before_forking)) as restarts:
        return best_of(
            islice(restarts, _MAX_RESTARTS), effort.deadline, effort.iterations, compared
        )


def _run_restart(
    phasing: Phasing, new_choice: Callable[[], GroupChoice], effort: Effort, number: int
) -> Restart[Candidate]:
    """Search from the start with this number, and return the best model built on the way."""
    search = phasing.search(number, np.random.default_rng([effort.seed, number]))
    best = Restart[Candidate]()
    correlation_to_beat = 0.0
    iterations = 0
    for checkpoint in phasing.checkpoints(
        search, _ITERATIONS_PER_CHECKPOINT, _ITERATIONS_PER_RESTART, effort.deadline
    ):
        iterations = checkpoint.iterations
        is_last = iterations >= _ITERATIONS_PER_RESTART
        is_steady = checkpoint.steadiness > (_MIN_FINAL_STEADINESS if is_last else _MIN_STEADINESS)
        if is_steady and checkpoint.correlation > correlation_to_beat:
            correlation_to_beat = checkpoint.correlation + _MIN_CORRELATION_GAIN
            best = min(best, _build_model(new_choice(), checkpoint), key=Restart.rank)
            if best.is_accepted:
                break
    return replace(best, iterations=iterations)


def _build_model(choice: GroupChoice, checkpoint: Checkpoint) -> Restart[Candidate]:
    """Return the best model for a checkpoint's phases, in the form that `best_of` ranks."""
    candidate = choice.best_model(checkpoint.factors)
    if candidate is None:
        return Restart()
    is_accepted = not candidate.doubt
    # A cost of -inf tells `best_of` to stop without comparing further restarts.
    return Restart(candidate, is_accepted, -inf if candidate.is_beyond_doubt else candidate.cost)


def _finish_structure(
    empty: Structure, candidate: Candidate, grid: Grid, composition: Composition, effort: Effort
) -> Structure:
    """Give the chosen model its last atoms and its hand, and fill `empty` with it."""
    doubt = candidate.final_doubt(effort.deadline.passed)
    fit = add_missing_atoms(Completion(candidate.fit.refinement, grid, composition), candidate.fit)
    if fit is not candidate.fit:  # a candidate caches Flack's x, which the new atoms change
        candidate = replace(candidate, fit=fit)
    fit, flack = choose_hand(fit, candidate.flack)
    peaks = difference_peaks(Completion(fit.refinement, grid, composition), fit)

    group = fit.refinement.group
    if group.is_centrosymmetric():
        hand = "none"
    elif flack is not None and not doubt and is_determined(*flack):
        hand = "determined"
    else:
        hand = "not determined"
    return replace(
        empty._with_atoms(fit, peaks),
        status="ambiguous" if doubt else "recovered",
        message=_verdict_message(doubt, group, fit.refinement.data.group, effort),
        flack=flack,
        _is_inversion_twin=flack is not None and is_inversion_twin(*flack),
        hand=hand,
    )


def _why_stopped(effort: Effort) -> str:
    """Say what ended a search that found no solution."""
    return "the time limit ran out" if effort.deadline.passed else "the restarts ran out"


def _verdict_message(
    doubt: str, group: gemmi.SpaceGroup, given: gemmi.SpaceGroup, effort: Effort
) -> str:
    """Explain the status of a model in `group`, for a user who gave the group `given`."""
    message = f"{_why_stopped(effort)}; {doubt}" if doubt else "the refined model fits the data"
    if effort.deadline.passed and not doubt:
        message += ", as far as the time limit let it be refined"
    if group != given:
        message += f"; {group.xhm()} fits better than the given {given.xhm()}"
    return message
