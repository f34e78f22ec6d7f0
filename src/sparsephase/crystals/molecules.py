"""Simulate a molecular crystal, and the reflections that a diffractometer would measure of it.

The `simulate` command, the study, the benchmarks and the tests use these. The solver does not, and
the intensities come from gemmi, so they are independent of the sums in `refinement`.
"""

from functools import partial

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import Reflections, find_group
from .sites import symmetry_images

# The length of a bond in a chain, and in a flat ring of six atoms.
_CHAIN_BOND_ANGSTROM = 1.45
_RING_BOND_ANGSTROM = 1.39
# The nearest that unbonded atoms may come, within one molecule and between two.
_MIN_GAP_WITHIN_ANGSTROM = 2.3
_MIN_GAP_BETWEEN_ANGSTROM = 2.7
# The cell's volume for each atom. A tighter cell makes a molecule harder to pack.
_VOLUME_PER_ATOM_ANGSTROM3 = 21.0
# The attempts to place an atom or a ring, for each atom wanted, before the molecule is given up.
_ATTEMPTS_PER_ATOM = 400

# The median reflection gets this many counts, on a background with this variance.
_MEDIAN_COUNTS = 200
_BACKGROUND_VARIANCE = 50
# Each intensity also has this relative error.
_SYSTEMATIC_ERROR_SHARE = 0.03


def molecule(
    rng: np.random.Generator, k: int, space_group: str = "P 21 21 21", heavy: str | None = None
) -> gemmi.SmallStructure:
    """Grow a random molecule of chains and rings, in a random cell of the space group.

    It has `k` atoms of carbon, nitrogen and oxygen. If `heavy` is an element's symbol, the last
    atom is of that element. Raises ValueError if the molecule cannot be packed into the cell.
    """
    group = find_group(space_group, (1, 1, 1, 90, 90, 120))  # an R group gets hexagonal axes
    cell = _random_cell(rng, group, _VOLUME_PER_ATOM_ANGSTROM3 * k * len(group.operations()))
    axes = np.array(cell.orth.mat)

    atoms = np.zeros((0, 3))  # Cartesian, in ångström
    parents: list[int] = []  # for each atom, one that it is bonded to
    for attempt in range(_ATTEMPTS_PER_ATOM * k):
        if len(atoms) == k:
            return _to_structure(rng, cell, group, atoms, heavy)
        parent = int(rng.integers(len(atoms))) if len(atoms) else 0
        if len(atoms) > 1:
            last_bond = atoms[parent] - atoms[parents[parent]]
        else:
            last_bond = rng.standard_normal(3)
        sideways = np.cross(last_bond, rng.standard_normal(3))
        direction = _unit(0.42 * _unit(last_bond) + 0.91 * _unit(sideways))  # a bond angle of 115°
        if len(atoms):
            new = (atoms[parent] + _CHAIN_BOND_ANGSTROM * direction)[None]
        else:
            new = (rng.random(3) @ axes.T)[None]
        if len(atoms) + 6 <= k and attempt % 4 == 1:  # every fourth attempt adds a whole ring
            angles = np.arange(6)[:, None] * np.pi / 3
            across = _unit(np.cross(direction, last_bond))
            ring = (1 - np.cos(angles)) * direction + np.sin(angles) * across
            new = new + _RING_BOND_ANGSTROM * ring
        if _has_room(axes, group, new, atoms, parent):
            parents.append(parent if len(atoms) else 1)  # the first atom is bonded to the second
            parents.extend(range(len(atoms), len(atoms) + len(new) - 1))
            atoms = np.vstack([atoms, new])
    raise ValueError(
        f"no molecule of {k} atoms was found that packs in {group.xhm()}: try another seed"
    )


def reflections_of(
    rng: np.random.Generator, structure: gemmi.SmallStructure, resolution: float = 0.8
) -> Reflections:
    """Return a structure's merged X-ray intensities with noise, to a `resolution` in ångström.

    They carry their σ and the formula of the asymmetric unit. Reflections that screw axes and glide
    planes forbid are listed too, and hold only noise.
    """
    cell, group = structure.cell, structure.spacegroup
    symmorphic = gemmi.find_spacegroup_by_ops(group.operations().derive_symmorphic()) or group
    hkl = gemmi.make_miller_array(cell, symmorphic, resolution)
    calculator = gemmi.StructureFactorCalculatorX(cell)
    factor_at = partial(calculator.calculate_sf_from_small_structure, structure)
    intensity = np.abs([factor_at(each) for each in hkl.tolist()]) ** 2
    counts = intensity * _MEDIAN_COUNTS / np.median(intensity)
    sigma = np.sqrt(counts + _BACKGROUND_VARIANCE + (_SYSTEMATIC_ERROR_SHARE * counts) ** 2)
    measured = counts + sigma * rng.standard_normal(len(hkl))
    reflections = Reflections(hkl, measured, cell.parameters, group.xhm(), sigma=sigma)
    names = [site.element.name for site in structure.sites]
    reflections.formula = " ".join(f"{name}{names.count(name)}" for name in sorted(set(names)))
    return reflections


def _has_room(axes: Array, group: gemmi.SpaceGroup, new: Array, atoms: Array, parent: int) -> bool:
    """Return whether the `new` atoms keep clear of all others, and of all symmetry images.

    Both sets are Cartesian. The first new atom is bonded to `atoms[parent]`.
    """
    fractional = np.vstack([atoms, new]) @ np.linalg.inv(axes).T
    # The first three axes are the operation, the old or new atom, and the new atom.
    images = symmetry_images(group, fractional).swapaxes(0, 1)
    offsets = images[:, :, None] - fractional[len(atoms) :]
    cell_shifts = np.rint(offsets)
    gaps = np.linalg.norm((offsets - cell_shifts) @ axes.T, axis=3)

    min_gaps = np.full(gaps.shape, _MIN_GAP_BETWEEN_ANGSTROM)
    # The first operation is the identity, which without a shift gives the molecule itself.
    is_same_molecule = ~cell_shifts[0].any(axis=2)
    min_gaps[0][is_same_molecule] = _MIN_GAP_WITHIN_ANGSTROM
    # The new atoms need no gap from one another, or across their bond to the parent.
    min_gaps[0, len(atoms) :][is_same_molecule[len(atoms) :]] = 0
    if len(atoms):
        min_gaps[0, parent, 0] = 0
    return bool((gaps >= min_gaps).all())


def _random_cell(
    rng: np.random.Generator, group: gemmi.SpaceGroup, volume: float
) -> gemmi.UnitCell:
    """Return a cell of this volume in Å³, from a random metric averaged over the rotations."""
    edges = np.diag(rng.uniform(1, 1.6, 3)) + np.triu(rng.uniform(-0.3, 0, (3, 3)), 1)
    rotations = [np.array(op.rot) / op.DEN for op in group.operations().sym_ops]
    metric = sum(r.T @ edges.T @ edges @ r for r in rotations)
    metric = metric * (volume**2 / np.linalg.det(metric)) ** (1 / 3)
    lengths = np.sqrt(metric.diagonal())
    cosines = (metric / np.outer(lengths, lengths))[[1, 0, 0], [2, 2, 1]]
    return gemmi.UnitCell(*lengths.round(3), *np.degrees(np.arccos(cosines)).round(3))


def _to_structure(
    rng: np.random.Generator,
    cell: gemmi.UnitCell,
    group: gemmi.SpaceGroup,
    atoms: Array,
    heavy: str | None,
) -> gemmi.SmallStructure:
    """Give the Cartesian `atoms` random elements and isotropic displacements."""
    structure = gemmi.SmallStructure()
    structure.cell = cell
    structure.spacegroup_hm = group.xhm()
    structure.determine_and_set_spacegroup("1")  # "1" takes it from the Hermann-Mauguin symbol
    names = rng.choice(["C", "N", "O"], len(atoms), p=[0.7, 0.1, 0.2]).tolist()
    names[-1] = heavy or names[-1]
    for number, (name, atom) in enumerate(zip(names, atoms, strict=True), 1):
        site = gemmi.SmallStructure.Site()
        site.label = f"{name}{number}"
        site.type_symbol = name
        site.element = gemmi.Element(name)
        site.fract = cell.fractionalize(gemmi.Position(*atom))
        site.u_iso = 0.03 * rng.lognormal(0, 0.3)
        structure.add_site(site)
    structure.setup_cell_images()
    return structure


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)
