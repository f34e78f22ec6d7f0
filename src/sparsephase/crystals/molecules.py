"""A simulated molecular crystal, and the reflections that a diffractometer would measure of it."""

from functools import partial

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import Reflections, find_group
from .sites import images

# In ångström: a bond; the nearest that atoms come without one, within a molecule and between two.
_BOND, _WITHIN, _BETWEEN = 1.45, 2.3, 2.7
_VOLUME_AN_ATOM, _TRIES = 21.0, 400


def molecule(
    rng: np.random.Generator, k: int, space_group: str = "P 21 21 21", heavy: str | None = None
) -> gemmi.SmallStructure:
    """Chains and rings of `k` atoms of C, N and O, of which the last may be a `heavy` one."""
    group = find_group(space_group, (1, 1, 1, 90, 90, 120))
    cell = _cell(rng, group, _VOLUME_AN_ATOM * k * len(group.operations()))
    axes = np.array(cell.orth.mat)

    def fits(new: Array, atoms: Array, bonded: int) -> bool:
        both = np.vstack([atoms, new]) @ np.linalg.inv(axes).T
        offsets = images(group, both).swapaxes(0, 1)[:, :, None] - both[len(atoms) :]
        whole = np.rint(offsets)
        gaps = np.linalg.norm((offsets - whole) @ axes.T, axis=3)
        limits = np.full(gaps.shape, _BETWEEN)
        limits[0][~whole[0].any(axis=2)] = _WITHIN
        limits[0, len(atoms) :] *= whole[0, len(atoms) :].any(axis=2)
        limits[0, bonded, 0] *= not len(atoms)
        return bool((gaps >= limits).all())

    atoms, parents = np.zeros((0, 3)), list[int]()
    for tried in range(_TRIES * k):
        if len(atoms) == k:
            return _structure(rng, cell, group, atoms, heavy)
        parent = int(rng.integers(len(atoms))) if len(atoms) else 0
        back = atoms[parent] - atoms[parents[parent]] if len(atoms) > 1 else rng.standard_normal(3)
        side = np.cross(back, rng.standard_normal(3))
        along = _unit(0.42 * _unit(back) + 0.91 * _unit(side))  # a bond angle of 115°
        new = (atoms[parent] + _BOND * along if len(atoms) else rng.random(3) @ axes.T)[None]
        if len(atoms) + 6 <= k and tried % 4 == 1:
            turns = np.arange(6)[:, None] * np.pi / 3
            new = new + 1.39 * (
                (1 - np.cos(turns)) * along + np.sin(turns) * _unit(np.cross(along, back))
            )
        if fits(new, atoms, parent):
            parents += [parent if len(atoms) else 1, *range(len(atoms), len(atoms) + len(new) - 1)]
            atoms = np.vstack([atoms, new])
    raise ValueError(
        f"no molecule of {k} atoms was found that packs in {group.xhm()}: try another seed"
    )


def reflections_of(
    rng: np.random.Generator, structure: gemmi.SmallStructure, resolution: float = 0.8
) -> Reflections:
    """Merged, with counting errors and 3% more."""
    cell, group = structure.cell, structure.spacegroup
    laue = gemmi.find_spacegroup_by_ops(group.operations().derive_symmorphic()) or group
    hkl = gemmi.make_miller_array(cell, laue, resolution)
    calculator = gemmi.StructureFactorCalculatorX(cell)
    factor_at = partial(calculator.calculate_sf_from_small_structure, structure)
    intensity = np.abs([factor_at(each) for each in hkl.tolist()]) ** 2
    counts = intensity * 200 / np.median(intensity)
    sigma = np.sqrt(counts + 50 + (0.03 * counts) ** 2)
    measured = counts + sigma * rng.standard_normal(len(hkl))
    reflections = Reflections(hkl, measured, cell.parameters, group.xhm(), sigma=sigma)
    names = [site.element.name for site in structure.sites]
    reflections.formula = " ".join(f"{name}{names.count(name)}" for name in sorted(set(names)))
    return reflections


def _cell(rng: np.random.Generator, group: gemmi.SpaceGroup, volume: float) -> gemmi.UnitCell:
    """A random metric, averaged over the group's rotations."""
    edges = np.diag(rng.uniform(1, 1.6, 3)) + np.triu(rng.uniform(-0.3, 0, (3, 3)), 1)
    rotations = [np.array(op.rot) / op.DEN for op in group.operations().sym_ops]
    metric = sum(r.T @ edges.T @ edges @ r for r in rotations)
    metric = metric * (volume**2 / np.linalg.det(metric)) ** (1 / 3)
    lengths = np.sqrt(metric.diagonal())
    cosines = (metric / np.outer(lengths, lengths))[[1, 0, 0], [2, 2, 1]]
    return gemmi.UnitCell(*lengths.round(3), *np.degrees(np.arccos(cosines)).round(3))


def _structure(
    rng: np.random.Generator,
    cell: gemmi.UnitCell,
    group: gemmi.SpaceGroup,
    atoms: Array,
    heavy: str | None,
) -> gemmi.SmallStructure:
    structure = gemmi.SmallStructure()
    structure.cell, structure.spacegroup_hm = cell, group.xhm()
    structure.determine_and_set_spacegroup("1")
    names = rng.choice(["C", "N", "O"], len(atoms), p=[0.7, 0.1, 0.2]).tolist()
    for number, (name, atom) in enumerate(
        zip([*names[:-1], heavy or names[-1]], atoms, strict=True), 1
    ):
        site = gemmi.SmallStructure.Site()
        site.label, site.type_symbol, site.element = f"{name}{number}", name, gemmi.Element(name)
        site.fract = cell.fractionalize(gemmi.Position(*atom))
        site.u_iso = 0.03 * rng.lognormal(0, 0.3)
        structure.add_site(site)
    structure.setup_cell_images()
    return structure


def _unit(vector: Array) -> Array:
    return vector / np.linalg.norm(vector)
