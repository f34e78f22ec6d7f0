"""A crystal's published model, and how a solved structure compares with it. No solver sees one."""

import re
from dataclasses import dataclass
from pathlib import Path

import gemmi
import numpy as np

from ...crystals.sites import Sites, expanded
from ...crystals.structure import Structure
from ...formats.decoders.opening import read_bytes
from ...formats.files import decode
from ...formats.shelx import read_cards, read_instructions, scatterers
from ...numerics import fft
from ...numerics.arrays import Array
from ...numerics.waves import peaks
from ...signals.reflections import mirror_of
from ..running.storage import Row

Atom = tuple[list[float], gemmi.Element, float]
# A structure is solved if this share of its N sites lies within this many ångström of one of the
# first 1.3 N atoms found.
SOLVED, _WITHIN, _SPARE = 0.8, 0.5, 1.3
# It is complete with this share of its sites, and at most this share of spurious atoms.
_COMPLETE, _SPURIOUS = 0.95, 0.1
# Origins that are tried for each hand and lattice point.
_ORIGINS = 4


@dataclass(frozen=True)
class Refined:
    """The sites of the whole cell that are not hydrogen, and more than half occupied.

    `every` has those of any occupancy.
    """

    cell: gemmi.UnitCell
    group: gemmi.SpaceGroup
    positions: Array
    numbers: Array
    every: Array

    def matched(self, positions: Array, group: str) -> Array:
        """Which of these atoms lies on each site (-1 for none), at the best origin and hand."""
        return self._aligned(positions, np.zeros(len(positions)), group)[0]

    def graded(self, found: Structure) -> tuple[Row, Array]:
        """The structure's row of the table, and `matched`. Hydrogen is not graded."""
        numbers = np.array([gemmi.Element(name).atomic_number for name in found.elements], int)
        positions, numbers = found.positions[numbers > 1], numbers[numbers > 1]
        partners, sign, shift = self._aligned(positions, numbers, found.space_group)
        gaps = Sites(np.array(self.cell.orth.mat), self.every).nearest(sign * positions + shift)[0]
        is_found, spurious = partners >= 0, int((gaps >= _WITHIN).sum())
        misses = np.abs(numbers[partners[is_found]] - self.numbers[is_found])
        is_heavy, group = self.numbers[is_found] > 10, gemmi.SpaceGroup(found.space_group)
        is_group = self.group.number in (group.number, mirror_of(group).number)
        is_whole = is_found.mean() >= _COMPLETE and spurious <= _SPURIOUS * len(numbers)
        return {
            "sites": len(self.positions),
            "share_found": float(is_found.mean()),
            "solved": bool(is_found.mean() >= SOLVED),
            "complete": bool(is_group and is_whole),
            "needs_no_edit": bool(is_group and is_found.all() and not (spurious or misses.any())),
            "group_right": is_group,
            "hand_right": sign > 0,
            "elements_right": float(np.mean(misses == 0)) if len(misses) else np.nan,
            "spurious": spurious,
            "heavy_atoms": len(set(partners[is_found][is_heavy])),
            "heavy_atoms_named": len(set(partners[is_found][is_heavy & (misses <= 2)])),
        }, partners

    def _aligned(self, positions: Array, numbers: Array, group: str) -> tuple[Array, int, Array]:
        """Also the sign and the shift that bring the atoms there.

        Two origins may match all sites, as in rock salt. The elements then decide.
        """

        def merit(partners: Array) -> tuple[int, int]:
            return (partners >= 0).sum(), (numbers[partners] == self.numbers)[partners >= 0].sum()

        axes = np.array(self.cell.orth.mat)
        if not len(positions):
            return np.full(len(self.positions), -1), 1, np.zeros(3)
        found, source = expanded(axes, gemmi.SpaceGroup(group), positions)
        found, source = (each[: int(_SPARE * len(self.positions))] for each in (found, source))
        shape = tuple(
            fft.next_fast_len(int(length / 0.3), real=True) for length in self.cell.parameters[:3]
        )

        def spectrum(points: Array) -> Array:
            image = np.zeros(shape, np.float32)
            np.add.at(image, tuple((np.rint(points * shape).astype(int) % shape).T), 1)
            return fft.rfftn(image)

        f = np.meshgrid(
            *map(fft.fftfreq, shape[:2]), fft.rfftfreq(shape[2]), indexing="ij", sparse=True
        )
        blurred = spectrum(self.positions) * np.exp(-12 * sum(x**2 for x in f)).astype(np.float32)
        best = np.full(len(self.positions), -1), 1, np.zeros(3)
        origins = _ORIGINS * len(self.group.operations().cen_ops)
        for sign, hand in ((1, found), (-1, -found)):
            sites = Sites(axes, hand)
            overlap = fft.irfftn(blurred * spectrum(hand).conj(), shape)
            for shift in peaks(overlap, origins, -np.inf)[0] / shape:
                distances, nearest = sites.nearest(self.positions - shift)
                near = distances < _WITHIN
                misses = self.positions[near] - shift - hand[nearest[near]]
                drift = (misses - np.rint(misses)).sum(axis=0) / max(near.sum(), 1)
                distances, nearest = sites.nearest(self.positions - shift - drift)
                partners = np.where(distances < _WITHIN, source[nearest], -1)
                best = max(best, (partners, sign, shift + drift), key=lambda b: merit(b[0]))
        return best


def read_model(path: Path, block: str | None = None) -> Refined:
    """Read a .res, .ins, .pdb, mmCIF or CIF. Of a CIF, take `block`, or the first with atoms."""
    try:
        return _read_model(path, block)
    except (RuntimeError, IndexError) as reason:
        raise ValueError(f"the model is truncated or damaged ({reason})") from None


def _read_model(path: Path, block: str | None) -> Refined:
    text = decode(read_bytes(path))
    if is_shelx := path.suffix in (".res", ".ins", ".in"):
        found = read_instructions(text)
        if not (found.cell and found.space_group):
            raise ValueError("the model has no CELL")
        cell, group = gemmi.UnitCell(*found.cell), gemmi.SpaceGroup(found.space_group)
        atoms = _shelx_atoms(text)
    elif path.suffix == ".pdb" or "_atom_site.Cartn_x" in text:
        model = gemmi.read_structure(str(path))
        cell, group = model.cell, model.find_spacegroup()
        atoms = [
            (cell.fractionalize(c.atom.pos).tolist(), c.atom.element, c.atom.occ)
            for c in model[0].all()
        ]
    else:
        return refined(_small_structure(text, block))
    return _whole_cell(cell, group, atoms, is_shelx)


def _small_structure(text: str, name: str | None) -> gemmi.SmallStructure:
    """gemmi takes only the older spelling of the tags, and no quotes around a group's number."""
    text = re.sub(r"(?m)^([ \t]*_\w+)\.", r"\1_", text)
    text = re.sub(r"""(?i)(_(?:IT|Int_Tables)_number\s+)['"](\d+)['"]""", r"\1\2", text)
    for block in gemmi.cif.read_string(text, check_level=0):
        is_chosen = name is None or block.name.lower() == name.lower()
        if is_chosen and block.find_values("_atom_site_fract_x"):
            return gemmi.make_small_structure_from_block(block)
    raise ValueError("the model has no atoms in fractional coordinates")


def refined(small: gemmi.SmallStructure) -> Refined:
    return _whole_cell(
        small.cell, small.spacegroup, [(s.fract.tolist(), s.element, s.occ) for s in small.sites]
    )


def _whole_cell(
    cell: gemmi.UnitCell, group: gemmi.SpaceGroup | None, atoms: list[Atom], is_shelx: bool = False
) -> Refined:
    atoms = [atom for atom in atoms if atom[1].atomic_number > 1]
    if not atoms:
        raise ValueError("the model has no atoms, hydrogen aside")
    if group is None or not cell.is_crystal():
        raise ValueError("the model has no cell, or no known space group")
    positions, source = expanded(
        np.array(cell.orth.mat), group, np.array([atom[0] for atom in atoms]), within=0.1
    )
    occupancies = np.array([atom[2] for atom in atoms])
    if is_shelx:  # SHELX divides them by the order of the site's symmetry
        occupancies *= len(group.operations()) / np.bincount(source)
    kept = occupancies[source] > 0.501
    numbers = np.array([atom[1].atomic_number for atom in atoms])
    return Refined(cell, group, positions[kept], numbers[source][kept], positions)


def _shelx_atoms(text: str) -> list[Atom]:
    cards = read_cards(text)
    elements = [gemmi.Element(symbol) for symbol in scatterers(cards)]
    variables = [float(word) for card in cards.get("FVAR", []) for word in card]

    def value(word: str) -> float:
        """10 m + p is p times the free variable m, or for m < 0 times that less 1. 10 + p is p."""
        m = round(float(word) / 10)
        p = float(word) - 10 * m
        return p if abs(m) <= 1 else p * (variables[abs(m) - 1] - (m < 0))

    return [
        ([value(word) for word in card[1:4]], elements[int(card[0]) - 1], value(card[4]))
        for name, own in cards.items()
        for card in own
        if name not in ("ZERR", "FVAR") and name[0] != "Q"
        if len(card) > 5 and re.fullmatch(r"\d+( -?\d*\.\d+){4}", " ".join(card[:5]))
    ]
