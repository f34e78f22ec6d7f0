"""`solve_crystal`: restarts of the search, until one's atoms are a solution."""

import os
from contextlib import closing
from dataclasses import replace
from itertools import islice
from math import inf

import gemmi
import numpy as np
from threadpoolctl import threadpool_limits

from ..numerics.multistart import Effort, Restart, best_of, in_order
from ..signals.reflections import Reflections, parse_formula
from .atoms import Recycling
from .elements import assign, densities, r1
from .normalisation import FINEST, Data, prepared
from .phasing import Look, Phasing
from .sites import assembled
from .structure import Structure
from .structure_verdict import COARSEST, Candidate
from .symmetry import symmetries

# Iterations between two looks, and in a restart; and the most restarts.
_LOOK, _RESTART, _RESTARTS = 10, 100, 2000
# Atoms are picked from a map this steady, or at its last look from one this steady.
_STEADY, _FAIRLY_STEADY = 0.85, 0.6
# Unless one is beyond doubt, restarts of this many pixels in all are compared, within these counts.
_COMPARED, _FEWEST, _MOST = 1_000_000, 6, 24
# The bonus of the given group, in a candidate's cost.
_GIVEN = 0.1
# With up to this many pixels the first restarts run alone, as forking would take longer.
_SMALL, _ALONE = 400_000, 2
_BYTES_A_PIXEL, _FEWEST_REFLECTIONS = 150, 18


def solve_crystal(
    reflections: Reflections,
    *,
    formula: str | None = None,
    seed: int = 0,
    time_limit: float | None = 60,
    workers: int | None = None,
) -> Structure:
    """Find a crystal's atoms and space group from its reflections at atomic resolution.

    Parameters
    ----------
    formula : as "C12 H22 O11". It only names the atoms. By default it is the file's, if any.
    seed : a run that ends within `time_limit` (in seconds) depends on nothing else.
    workers : the cores that a long search may use; by default, on Linux, all of them.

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
    return solve(reflections, formula, Effort.checked(seed, time_limit, workers))


def solve(reflections: Reflections, formula: str | None, effort: Effort) -> Structure:
    """`solve_crystal`, within an effort that may count iterations."""
    formula = formula or reflections.formula
    counts = parse_formula(formula) if formula else None
    workers = _affordable(reflections, effort.workers)
    # Threads would change the rounding, and so the answer, with the number of cores.
    with threadpool_limits(1):
        data = prepared(reflections)
        no_atoms = np.zeros((0, 3)), list[str](), np.zeros(0), reflections.space_group, np.nan
        coverage, no_phases = (data.resolution, data.completeness), (no_atoms[0], np.zeros(0))
        nothing = Structure(*no_atoms, *coverage, "failed", "", 0, reflections, no_phases)
        if data.resolution > COARSEST:
            needed = f"atoms are resolved only from {COARSEST} Å on, and best from 1.1 Å"
            return replace(nothing, message=f"the data ends at {data.resolution:.2f} Å: {needed}")
        if (count := len(np.unique(data.unique))) < _FEWEST_REFLECTIONS:
            return replace(nothing, message=f"{count} distinct reflections are too few to judge by")
        phasing = Phasing(data)
        alone = _ALONE if phasing.grid.size < _SMALL else 0
        compared = int(np.clip(_COMPARED / phasing.grid.size, _FEWEST, _MOST))
        with closing(
            in_order(lambda number: _restart(phasing, effort, number), workers, alone)
        ) as restarts:
            best = best_of(
                islice(restarts, _RESTARTS), effort.deadline, effort.iterations, compared
            )
        ended = "the time limit ran out" if effort.deadline.passed else "the restarts ran out"
        if best.found is None or best.found.status == "failed":
            return replace(
                nothing, message=f"{ended}, and no map was a solution", iterations=best.iterations
            )
        found = best.found
        atoms, axes = found.atoms, np.array(data.cell.orth.mat)
        electrons = densities(data, atoms)
        order = np.argsort(-electrons, kind="stable")
        by_atom = {name: getattr(atoms, name)[order] for name in ("positions", "weights", "orders")}
        atoms = replace(atoms, **by_atom)
        numbers = assign(data, atoms, electrons[order], counts)
        hkl = np.rint(data.hkl @ data.to_primitive.T).astype(np.int32)
        return replace(
            nothing,
            positions=assembled(axes, atoms.group, atoms.positions),
            elements=[gemmi.Element(int(number)).name for number in numbers],
            occupancies=1 / atoms.orders,
            space_group=atoms.group.xhm(),
            r1=r1(data, atoms, numbers),
            status=found.status,
            message=_message(data, found, ended),
            iterations=best.iterations,
            _phased=(hkl, np.sqrt(np.maximum(data.intensity, 0)) * np.sign(atoms.factors).conj()),
        )


def _restart(phasing: Phasing, effort: Effort, number: int) -> Restart[Candidate]:
    search = phasing.search(number, np.random.default_rng([effort.seed, number]))
    best, tried, done = Restart[Candidate](), 0.0, 0
    for look in phasing.looks(search, _LOOK, _RESTART):
        done = look.iterations
        if effort.deadline.passed:
            break
        least = _STEADY if done < _RESTART else _FAIRLY_STEADY
        if look.steadiness > least and look.correlation > tried:
            tried = look.correlation + 0.02
            best = min(best, _candidate(phasing, look), key=Restart.rank)
            if best.is_accepted:
                break
    return replace(best, iterations=done)


def _candidate(phasing: Phasing, look: Look) -> Restart[Candidate]:
    data, grid, found = phasing.data, phasing.grid, []
    for symmetry in symmetries(data, grid, look.factors):
        recycling = Recycling(data, grid, symmetry.group)
        atoms = recycling.atoms(symmetry.imposed(data, look.factors))
        candidate = Candidate.of(data, atoms, recycling.calculated(atoms), symmetry.fit)
        is_given = symmetry.group.xhm() == data.group.xhm()
        found.append(Restart(candidate, candidate.fits, candidate.cost - _GIVEN * is_given))
    best = min(found, key=lambda each: each.cost, default=Restart[Candidate]())
    if best.found and best.found.is_beyond_doubt and best.found.atoms.group == data.group:
        return replace(best, cost=-inf)  # nothing better is to be expected
    return best


def _message(data: Data, found: Candidate, ended: str) -> str:
    fit = f"the atoms' amplitudes correlate with the data by {found.correlation:.2f}"
    message = fit if found.fits else f"{ended}; {fit}, as a partial solution's do"
    if found.fits and found.status != "recovered":
        message += ", but they fill little of the cell: light atoms may be missing"
    if (group := found.atoms.group.xhm()) != data.group.xhm():
        message += f"; {group} fits better than the given {data.group.xhm()}"
    return message


def _affordable(reflections: Reflections, workers: int) -> int:
    """As many of the workers as the memory holds."""
    cell, group = gemmi.UnitCell(*reflections.cell), gemmi.SpaceGroup(reflections.space_group)
    finest = max(cell.calculate_d_array(reflections.hkl).min(), FINEST)
    needed = _BYTES_A_PIXEL * cell.volume / len(group.operations().cen_ops) * (2.5 / finest) ** 3
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if needed > memory:
        sizes = f"about {needed / 1e9:.0f} GB of memory, and there are {memory / 1e9:.0f}"
        raise ValueError(f"this cell at {finest:.2f} Å needs {sizes}")
    return min(workers, int(memory / needed))
