"""A crystal's published model, and how a solved structure compares with it.

`read_model` and `refined` build a `RefinedModel` from a file or from a generated molecule.
`structures` then grades what `solve_crystal` found with `Refined.graded`. No solver ever sees a
model.

Intensities fix neither the origin of a structure nor, as a rule, its hand. So the found atoms are
first shifted, and perhaps inverted, to lie best on the model's sites. Positions are fractional
coordinates throughout. docs/crystals.md defines the grades.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import gemmi
import numpy as np

from ...crystals.sites import Sites, expand_to_cell
from ...crystals.structure import Structure
from ...formats.decoders.opening import read_bytes
from ...formats.files import decode
from ...formats.shelx import read_cards, read_instructions, scatterers
from ...numerics import fft
from ...numerics.arrays import Array
from ...numerics.waves import peaks
from ...signals.reflections import mirror_of
from ..running.storage import Row

# A site is found if an atom lies nearer to it than this. An atom near no site is spurious.
_MATCH_DISTANCE_ANGSTROM = 0.5
# Only the first so many atoms for each site may match, so that listing many more gains nothing.
_MAX_ATOMS_PER_SITE = 1.3
# A structure is "solved" if at least this share of the sites is found.
SOLVED_SHARE = 0.8
# A "complete" structure has at least this share of the sites.
_COMPLETE_SHARE = 0.95
# At most this share of a "complete" structure's atoms are spurious.
_MAX_SPURIOUS_SHARE = 0.1
# An atom counts as heavy if its atomic number is above this one, which is neon's.
_LAST_LIGHT_ATOMIC_NUMBER = 10
# A heavy atom counts as named if its atomic number is off by no more than this.
_MAX_ATOMIC_NUMBER_ERROR = 2

# The shifts that are tried for each hand and lattice point. More take longer, and miss the best
# one less often.
_ORIGINS_PER_LATTICE_POINT = 4
# The spacing of the grid on which shifts are sought. A finer one is more exact, and slower.
_GRID_STEP_ANGSTROM = 0.3
# The sites' spectrum is damped by exp(-this · f²), with f in cycles a step of that grid, so that an
# atom in a neighbouring voxel still overlaps its site.
_BLUR_SQUARE_STEPS = 12

# Symmetry images of a model's atom that lie nearer together than this are one site.
_SAME_SITE_ANGSTROM = 0.1
# A site must be found only if its occupancy is above this: one half, with room for rounding.
_MIN_OCCUPANCY = 0.501


class _Atom(NamedTuple):
    """An atom of a model's asymmetric unit, as its file gives it."""

    position: list[float]
    element: gemmi.Element
    occupancy: float


class _Alignment(NamedTuple):
    """Found atoms, laid onto a model by `sign * position + shift`.

    `partners` has, for each site, the index of the atom that then lies on it, or -1.
    """

    partners: Array
    sign: int
    shift: Array


@dataclass(frozen=True)
class RefinedModel:
    """A published model, expanded to the whole cell and without hydrogen.

    Attributes
    ----------
    cell : gemmi.UnitCell
        The unit cell, in ångström and degrees.
    group : gemmi.SpaceGroup
        The published space group.
    positions : ndarray of shape (sites, 3)
        The sites that a solution should find: those that are more than half occupied.
    numbers : ndarray of shape (sites,)
        Their atomic numbers.
    all_positions : ndarray of shape (all sites, 3)
        The sites of any occupancy. An atom that lies on one of these is not spurious.
    """

    cell: gemmi.UnitCell
    group: gemmi.SpaceGroup
    positions: Array
    numbers: Array
    all_positions: Array

    def matched(self, positions: Array, group: str) -> Array:
        """Return, for each site, the index of the atom that lies on it, or -1 if none does.

        `positions`, of shape (atoms, 3), are an asymmetric unit of the space group named `group`.
        They are taken at their best origin and hand.
        """
        return self._align(positions, np.zeros(len(positions)), group).partners

    def graded(self, found: Structure) -> tuple[Row, Array]:
        """Return a solved structure's grades, as columns of `structures.csv`, and its matches.

        Hydrogen is not graded. The matches are those of `matched`, for the atoms that remain.
        """
        numbers = np.array([gemmi.Element(name).atomic_number for name in found.elements], int)
        positions, numbers = found.positions[numbers > 1], numbers[numbers > 1]
        partners, sign, shift = self._align(positions, numbers, found.space_group)
        is_found = partners >= 0
        all_sites = Sites(np.array(self.cell.orth.mat), self.all_positions)
        distances, _ = all_sites.nearest(sign * positions + shift)
        spurious = int((distances >= _MATCH_DISTANCE_ANGSTROM).sum())

        # These four have an entry for each site that is found.
        atom_on_site = partners[is_found]
        number_errors = np.abs(numbers[atom_on_site] - self.numbers[is_found])
        is_heavy = self.numbers[is_found] > _LAST_LIGHT_ATOMIC_NUMBER
        is_named = number_errors <= _MAX_ATOMIC_NUMBER_ERROR

        group = gemmi.SpaceGroup(found.space_group)
        is_group_right = self.group.number in (group.number, mirror_of(group).number)
        has_few_spurious = spurious <= _MAX_SPURIOUS_SHARE * len(numbers)
        is_whole = is_found.mean() >= _COMPLETE_SHARE and has_few_spurious
        is_flawless = is_found.all() and not spurious and not number_errors.any()
        row = {
            "sites": len(self.positions),
            "share_found": float(is_found.mean()),
            "solved": bool(is_found.mean() >= SOLVED_SHARE),
            "complete": bool(is_group_right and is_whole),
            "needs_no_edit": bool(is_group_right and is_flawless),
            "group_right": is_group_right,
            "hand_right": sign > 0,
            "elements_right": float(np.mean(number_errors == 0)) if is_found.any() else np.nan,
            "spurious": spurious,
            "heavy_atoms": len(set(atom_on_site[is_heavy])),
            "heavy_atoms_named": len(set(atom_on_site[is_heavy & is_named])),
        }
        return row, partners

    def _align(self, positions: Array, numbers: Array, group: str) -> _Alignment:
        """Find the hand and the origin at which these atoms lie on the most sites.

        The shifts that are tried are the highest peaks of the cross-correlation of the sites with
        the atoms. Two origins may match equally many sites, as in rock salt. The one at which more
        of the atomic `numbers` agree is then taken.
        """

        def merit(alignment: _Alignment) -> tuple[int, int]:
            is_found = alignment.partners >= 0
            return is_found.sum(), (numbers[alignment.partners] == self.numbers)[is_found].sum()

        best = _Alignment(np.full(len(self.positions), -1), 1, np.zeros(3))
        if not len(positions):
            return best
        axes = np.array(self.cell.orth.mat)
        images, atom_of_image = expand_to_cell(axes, gemmi.SpaceGroup(group), positions)
        images = images[: int(_MAX_ATOMS_PER_SITE * len(self.positions))]
        shape = tuple(
            fft.next_fast_len(int(length / _GRID_STEP_ANGSTROM), real=True)
            for length in self.cell.parameters[:3]
        )
        blurred_sites = _spectrum_of_points(self.positions, shape) * _blur(shape)
        origin_count = _ORIGINS_PER_LATTICE_POINT * len(self.group.operations().cen_ops)
        for sign, hand in ((1, images), (-1, -images)):
            atoms = Sites(axes, hand)
            overlap = fft.irfftn(blurred_sites * _spectrum_of_points(hand, shape).conj(), shape)
            for shift in peaks(overlap, origin_count, -np.inf)[0] / shape:
                # The peak is only as exact as the grid. The mean offset of its matches corrects it.
                distances, nearest = atoms.nearest(self.positions - shift)
                is_near = distances < _MATCH_DISTANCE_ANGSTROM
                offsets = self.positions[is_near] - shift - hand[nearest[is_near]]
                correction = (offsets - np.rint(offsets)).sum(axis=0) / max(is_near.sum(), 1)
                distances, nearest = atoms.nearest(self.positions - shift - correction)
                is_near = distances < _MATCH_DISTANCE_ANGSTROM
                partners = np.where(is_near, atom_of_image[nearest], -1)
                best = max(best, _Alignment(partners, sign, shift + correction), key=merit)
        return best


def _spectrum_of_points(points: Array, shape: tuple[int, ...]) -> Array:
    """Return the real FFT of a grid over the cell, on which each point adds 1 to its voxel."""
    image = np.zeros(shape, np.float32)
    np.add.at(image, tuple((np.rint(points * shape).astype(int) % shape).T), 1)
    return fft.rfftn(image)


def _blur(shape: tuple[int, ...]) -> Array:
    """Return the Gaussian that blurs a grid of this shape when it multiplies its real FFT."""
    frequencies = np.meshgrid(
        *map(fft.fftfreq, shape[:2]), fft.rfftfreq(shape[2]), indexing="ij", sparse=True
    )
    return np.exp(-_BLUR_SQUARE_STEPS * sum(f**2 for f in frequencies)).astype(np.float32)


def read_model(path: Path, block: str | None = None) -> RefinedModel:
    """Read a published model from a SHELX (.res, .ins, .in), PDB, mmCIF or small-molecule CIF file.

    Of the last kind, the data block named `block` is read, or else the first one with atoms.
    Raises `ValueError` if the file is damaged, or lacks atoms, a cell or a known space group.
    """
    try:
        return _read_by_format(path, block)
    except (RuntimeError, IndexError) as reason:
        raise ValueError(f"the model is truncated or damaged ({reason})") from None


def _read_by_format(path: Path, block: str | None) -> RefinedModel:
    text = decode(read_bytes(path))
    if path.suffix in (".res", ".ins", ".in"):
        instructions = read_instructions(text)
        if not (instructions.cell and instructions.space_group):
            raise ValueError("the model has no CELL")
        cell = gemmi.UnitCell(*instructions.cell)
        group = gemmi.SpaceGroup(instructions.space_group)
        return _expand_to_cell(cell, group, _shelx_atoms(text), is_shelx=True)
    if path.suffix == ".pdb" or "_atom_site.Cartn_x" in text:  # the second is the mark of an mmCIF
        structure = gemmi.read_structure(str(path))
        cell = structure.cell
        atoms = [
            _Atom(cell.fractionalize(each.atom.pos).tolist(), each.atom.element, each.atom.occ)
            for each in structure[0].all()
        ]
        return _expand_to_cell(cell, structure.find_spacegroup(), atoms)
    return refined(_read_small_structure(text, block))


def _read_small_structure(text: str, name: str | None) -> gemmi.SmallStructure:
    """Parse a small-molecule CIF's block of this name, or without one its first that has atoms."""
    # gemmi knows only the older spelling of the tags: _cell_length_a, and not _cell.length_a.
    text = re.sub(r"(?m)^([ \t]*_\w+)\.", r"\1_", text)
    # Nor does it accept quotes around the number of the space group.
    text = re.sub(r"""(?i)(_(?:IT|Int_Tables)_number\s+)['"](\d+)['"]""", r"\1\2", text)
    for block in gemmi.cif.read_string(text, check_level=0):
        is_chosen = name is None or block.name.lower() == name.lower()
        if is_chosen and block.find_values("_atom_site_fract_x"):
            return gemmi.make_small_structure_from_block(block)
    raise ValueError("the model has no atoms in fractional coordinates")


def refined(small: gemmi.SmallStructure) -> RefinedModel:
    """Turn gemmi's structure, such as a generated molecule, into a model to grade against."""
    atoms = [_Atom(site.fract.tolist(), site.element, site.occ) for site in small.sites]
    return _expand_to_cell(small.cell, small.spacegroup, atoms)


def _expand_to_cell(
    cell: gemmi.UnitCell, group: gemmi.SpaceGroup | None, atoms: list[_Atom], is_shelx: bool = False
) -> RefinedModel:
    """Drop the hydrogen, and apply the group's symmetry to the other atoms."""
    atoms = [atom for atom in atoms if atom.element.atomic_number > 1]
    if not atoms:
        raise ValueError("the model has no atoms, hydrogen aside")
    if group is None or not cell.is_crystal():
        raise ValueError("the model has no cell, or no known space group")
    asymmetric_unit = np.array([atom.position for atom in atoms])
    positions, atom_of_site = expand_to_cell(
        np.array(cell.orth.mat), group, asymmetric_unit, within=_SAME_SITE_ANGSTROM
    )
    occupancies = np.array([atom.occupancy for atom in atoms])
    if is_shelx:  # SHELX has divided each occupancy by the order of its site's symmetry
        occupancies *= len(group.operations()) / np.bincount(atom_of_site)
    is_required = occupancies[atom_of_site] > _MIN_OCCUPANCY
    numbers = np.array([atom.element.atomic_number for atom in atoms])[atom_of_site]
    return RefinedModel(cell, group, positions[is_required], numbers[is_required], positions)


def _shelx_atoms(text: str) -> list[_Atom]:
    """Return the atoms of a SHELX file, without the peaks of the difference map, named Q."""
    cards = read_cards(text)
    elements = [gemmi.Element(symbol) for symbol in scatterers(cards)]
    free_variables = [float(word) for card in cards.get("FVAR", []) for word in card]
    atoms = []
    for name, cards_of_name in cards.items():
        # The numbers of ZERR and FVAR can look like an atom's.
        if name in ("ZERR", "FVAR") or name[0] == "Q":
            continue
        for card in cards_of_name:
            # An atom has the number of its element, x, y, z, its occupancy, and at least one U.
            if len(card) > 5 and re.fullmatch(r"\d+( -?\d*\.\d+){4}", " ".join(card[:5])):
                *position, occupancy = (_shelx_value(word, free_variables) for word in card[1:5])
                atoms.append(_Atom(position, elements[int(card[0]) - 1], occupancy))
    return atoms


def _shelx_value(word: str, free_variables: list[float]) -> float:
    """Decode a parameter that SHELX has written as 10 m + p.

    For |m| <= 1 it is just p. Otherwise let v be the free variable number |m|, counted from 1. The
    parameter is then p v if m is positive, and p (v - 1) if m is negative.
    """
    m = round(float(word) / 10)
    p = float(word) - 10 * m
    if abs(m) <= 1:
        return p
    variable = free_variables[abs(m) - 1]
    return p * variable if m > 0 else p * (variable - 1)
