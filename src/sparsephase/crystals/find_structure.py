"""`solve_crystal`: restarts of the search, until one's atoms are a solution."""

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
from .finishing import peaks_left, with_missing_atoms
from .group_choice import GroupChoice
from .hand import is_determined, is_inversion_twin, with_hand
from .normalisation import FINEST, prepared
from .phasing import Look, Phasing
from .structure import Structure
from .structure_verdict import COARSEST, Candidate

# Iterations between two looks, and in a restart; and the most restarts.
_LOOK, _RESTART, _RESTARTS = 10, 100, 2000
# Atoms are picked from a map this steady, or at its last look from one this steady.
_STEADY, _FAIRLY_STEADY = 0.85, 0.6
# Unless one is beyond doubt, restarts of this many pixels in all are compared, within these counts.
_COMPARED, _FEWEST, _MOST = 500_000, 1, 16
# With up to this many pixels the first restarts run alone, as forking would take longer.
_SMALL, _ALONE = 100_000, 2
# What a search needs, and the least that its first map takes on a fast machine.
_BYTES_A_PIXEL, _SECONDS_A_PIXEL = 150, 5e-7
_FEWEST_REFLECTIONS = 18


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
    formula : as "C12 H22 O11". The elements that may occur; by default the file's, if any.
    seed : a run that ends within `time_limit` (in seconds) depends on nothing else.
    workers : the cores that a long search may use; by default, on Linux, all of them.
    keep_group : whether to solve it in the given space group alone, however well another fits.

    Raises
    ------
    ValueError
        If the input is malformed. A failure to solve it is a result, not an error.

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
    """`solve_crystal`, within an effort that may count iterations."""
    formula = formula or reflections.formula
    counts = parse_formula(formula) if formula else None
    pixels = _pixels(reflections)
    check_memory(_BYTES_A_PIXEL * pixels, "this cell, at this resolution,")
    workers = max(min(effort.workers, int(usable_memory() / _BYTES_A_PIXEL / pixels)), 1)
    if effort.deadline.left < (least := _SECONDS_A_PIXEL * pixels) > 1:
        message = f"the time limit is too short: a cell of this size needs at least {least:.0f} s"
        return replace(Structure._empty(reflections, np.nan, np.nan), message=message)
    # Threads would change the rounding, and so the answer, with the number of cores.
    with threadpool_limits(1):
        data = prepared(reflections)
        nothing = Structure._empty(reflections, data.resolution, data.completeness)
        if data.resolution > COARSEST:
            needed = f"atoms are resolved only from {COARSEST} Å on, and best from 1.1 Å"
            return replace(nothing, message=f"the data ends at {data.resolution:.2f} Å: {needed}")
        if (count := len(np.unique(data.unique))) < _FEWEST_REFLECTIONS:
            return replace(nothing, message=f"{count} distinct reflections are too few to judge by")
        phasing, composition = Phasing(data), Composition.of(counts, data.radiation)
        alone = _ALONE if phasing.grid.size < _SMALL else 0
        compared = int(np.clip(_COMPARED / phasing.grid.size, _FEWEST, _MOST))
        choice = partial(GroupChoice, data, phasing.grid, composition, effort.deadline, keep_group)
        restart = partial(_restart, phasing, choice, effort)
        with closing(in_order(restart, workers, alone)) as restarts:
            best = best_of(
                islice(restarts, _RESTARTS), effort.deadline, effort.iterations, compared
            )
        nothing = replace(nothing, iterations=best.iterations)
        if best.found is None:
            return replace(nothing, message=f"{_ended(effort)}, and no map was a solution")
        found = best.found
        doubt = found.doubt_at_the_end(effort.deadline.passed)
        steps = Completion(found.fit.refinement, phasing.grid, composition)
        fit = with_missing_atoms(steps, found.fit)
        fit, flack = with_hand(fit, (found if fit is found.fit else replace(found, fit=fit)).flack)
        peaks = peaks_left(Completion(fit.refinement, phasing.grid, composition), fit)
        is_known = flack is not None and not doubt and is_determined(*flack)
        hand = "determined" if is_known else "not determined"
        return replace(
            nothing._with_atoms(fit, peaks),
            status="ambiguous" if doubt else "recovered",
            message=_message(doubt, fit.refinement.group, data.group, effort),
            flack=flack,
            _is_inversion_twin=flack is not None and is_inversion_twin(*flack),
            hand="none" if fit.refinement.group.is_centrosymmetric() else hand,
        )


def _ended(effort: Effort) -> str:
    return "the time limit ran out" if effort.deadline.passed else "the restarts ran out"


def _message(doubt: str, group: gemmi.SpaceGroup, given: gemmi.SpaceGroup, effort: Effort) -> str:
    message = f"{_ended(effort)}; {doubt}" if doubt else "the refined model fits the data"
    if effort.deadline.passed and not doubt:
        message += ", as far as the time limit let it be refined"
    if group != given:
        message += f"; {group.xhm()} fits better than the given {given.xhm()}"
    return message


def _restart(
    phasing: Phasing, choice: Callable[[], GroupChoice], effort: Effort, number: int
) -> Restart[Candidate]:
    search = phasing.search(number, np.random.default_rng([effort.seed, number]))
    best, tried, done = Restart[Candidate](), 0.0, 0
    for look in phasing.looks(search, _LOOK, _RESTART, effort.deadline):
        done = look.iterations
        least = _STEADY if done < _RESTART else _FAIRLY_STEADY
        if look.steadiness > least and look.correlation > tried:
            tried = look.correlation + 0.02
            best = min(best, _candidate(choice(), look), key=Restart.rank)
            if best.is_accepted:
                break
    return replace(best, iterations=done)


def _candidate(choice: GroupChoice, look: Look) -> Restart[Candidate]:
    best = choice.best_model(look.factors)
    if best is None:
        return Restart()
    return Restart(best, not best.doubt, -inf if best.is_beyond_doubt else best.cost)


def _pixels(reflections: Reflections) -> float:
    """About as many as the search's grid will have."""
    cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(reflections.space_group)
    finest = max(cell.calculate_d_array(reflections.hkl).min(), FINEST)
    return cell.volume / len(group.operations().cen_ops) * (2.5 / finest) ** 3
