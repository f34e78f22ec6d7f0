"""A refined model, and the test of a solution against it. No solver sees what is read here."""

import re
from dataclasses import dataclass
from pathlib import Path

import gemmi
import numpy as np
from scipy import fft

from ...crystals.sites import Sites, expanded
from ...formats.crystals.shelx import read_instructions
from ...formats.decoders.encodings import decode
from ...numerics.arrays import Array
from ...numerics.waves import peaks

Atom = tuple[list[float], gemmi.Element, float]
# A structure is solved if this share of its N sites lies within this many ångström of one of the
# highest 1.3 N atoms found.
SOLVED, _WITHIN, _SPARE = 0.8, 0.5, 1.3
# Origins that are tried for each hand.
_ORIGINS = 4


@dataclass(frozen=True)
class Refined:
    """The sites of the whole cell that are not hydrogen, and more than half occupied."""

    cell: gemmi.UnitCell
    group: gemmi.SpaceGroup
    positions: Array
    numbers: Array

    def matched(self, positions: Array, group: str) -> Array:
        """Which of these atoms lies on each site (-1 for none), at the best origin and hand."""
        axes = np.array(self.cell.orth.mat)
        if not len(positions):
            return np.full(len(self.positions), -1)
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
        blurred, best = (
            spectrum(self.positions) * np.exp(-12 * sum(x**2 for x in f)).astype(np.float32),
            np.full(len(self.positions), -1),
        )
        for hand in (found, -found):
            sites = Sites(axes, hand)
            for shift in (
                peaks(fft.irfftn(blurred * spectrum(hand).conj(), shape), _ORIGINS, -np.inf)[0]
                / shape
            ):
                distances, nearest = sites.nearest(self.positions - shift)
                near = distances < _WITHIN
                misses = self.positions[near] - shift - hand[nearest[near]]
                distances, nearest = sites.nearest(
                    self.positions
                    - shift
                    - (misses - np.rint(misses)).sum(axis=0) / max(near.sum(), 1)
                )
                best = max(
                    best,
                    np.where(distances < _WITHIN, source[nearest], -1),
                    key=lambda each: (each >= 0).sum(),
                )
        return best


def read_model(path: Path) -> Refined:
    """From a .res, .ins, .pdb, mmCIF or CIF."""
    text = decode(path.read_bytes())
    if path.suffix in (".res", ".ins"):
        found = read_instructions(text)
        cell, group, atoms = (
            gemmi.UnitCell(*found.cell or ()),
            gemmi.SpaceGroup(found.space_group or ""),
            _shelx_atoms(text),
        )
    elif path.suffix == ".pdb" or "_atom_site.Cartn_x" in text:
        model = gemmi.read_structure(str(path))
        cell, group = model.cell, model.find_spacegroup()
        atoms = [
            (cell.fractionalize(c.atom.pos).tolist(), c.atom.element, c.atom.occ)
            for c in model[0].all()
        ]
    else:
        blocks = gemmi.cif.read_string(text)
        return refined(
            gemmi.make_small_structure_from_block(
                next(b for b in blocks if b.find_values("_atom_site_fract_x"))
            )
        )
    return _whole_cell(cell, group, atoms, is_shelx=path.suffix in (".res", ".ins"))


def refined(small: gemmi.SmallStructure) -> Refined:
    return _whole_cell(
        small.cell, small.spacegroup, [(s.fract.tolist(), s.element, s.occ) for s in small.sites]
    )


def _whole_cell(
    cell: gemmi.UnitCell, group: gemmi.SpaceGroup, atoms: list[Atom], is_shelx: bool = False
) -> Refined:
    atoms = [atom for atom in atoms if atom[1].atomic_number > 1]
    positions, source = expanded(
        np.array(cell.orth.mat), group, np.array([atom[0] for atom in atoms]), within=0.1
    )
    occupancies = np.array([atom[2] for atom in atoms])
    if is_shelx:  # SHELX divides them by the order of the site's symmetry
        occupancies *= len(group.operations()) / np.bincount(source)
    kept = occupancies[source] > 0.501
    return Refined(
        cell,
        group,
        positions[kept],
        np.array([atom[1].atomic_number for atom in atoms])[source][kept],
    )


def _shelx_atoms(text: str) -> list[Atom]:
    lines = [
        line.split()
        for line in re.sub(r"=\s*\n", " ", text.upper().partition("\nHKLF")[0]).split("\n")
    ]
    elements = [
        gemmi.Element(word)
        for line in lines
        if line[:1] == ["SFAC"]
        for word in line[1:]
        if word.isalpha()
    ]
    variables, atoms = (
        [float(word) for line in lines if line[:1] == ["FVAR"] for word in line[1:]],
        [],
    )

    def value(word: str) -> float:
        """10 m + p is p times the free variable m, or for m < 0 times that less 1. 10 + p is p."""
        m = round(float(word) / 10)
        p = float(word) - 10 * m
        return p if abs(m) <= 1 else p * (variables[abs(m) - 1] - (m < 0))

    for line in lines:
        if (
            len(line) > 6
            and line[1].isdecimal()
            and all(re.fullmatch(r"-?\d*\.\d+", word) for word in line[2:6])
            and line[0] not in ("ZERR", "FVAR")
            and line[0][0] != "Q"
        ):
            atoms.append(
                ([value(word) for word in line[2:5]], elements[int(line[1]) - 1], value(line[5]))
            )
    return atoms
