"""Crystal structures, public or generated: each is solved, and scored against its refined model.

No solver sees the models that are read here.
"""

import json
import re
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gemmi
import numpy as np
from scipy import fft

from ..crystals import molecules
from ..crystals.find_structure import solve_crystal
from ..crystals.sites import Sites, expanded
from ..crystals.structure import Structure
from ..formats.files import decode, write_text
from ..formats.flags import Reading
from ..formats.reading import read_for_crystal
from ..formats.shelx import read_cards, read_instructions, scatterers
from ..numerics.arrays import Array
from ..numerics.waves import peaks
from ..signals.reflections import Reflections
from .storage import FORMAT_VERSION, Row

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
        blurred = spectrum(self.positions) * np.exp(-12 * sum(x**2 for x in f)).astype(np.float32)
        best = np.full(len(self.positions), -1)
        for hand in (found, -found):
            sites = Sites(axes, hand)
            for shift in (
                peaks(fft.irfftn(blurred * spectrum(hand).conj(), shape), _ORIGINS, -np.inf)[0]
                / shape
            ):
                distances, nearest = sites.nearest(self.positions - shift)
                near = distances < _WITHIN
                misses = self.positions[near] - shift - hand[nearest[near]]
                drift = (misses - np.rint(misses)).sum(axis=0) / max(near.sum(), 1)
                distances, nearest = sites.nearest(self.positions - shift - drift)
                partners = np.where(distances < _WITHIN, source[nearest], -1)
                best = max(best, partners, key=lambda each: (each >= 0).sum())
        return best


def load(
    folder: str | Path, entry: dict[str, Any], seed: int, **flags: Any
) -> tuple[Reflections, Refined]:
    """The measurement, and the answer that it is scored against."""
    if "file" in entry:
        reflections = read_for_crystal(
            Path(folder, entry["file"]), Reading("reflections", **flags)
        )[0]
        return reflections, read_model(Path(folder, entry.get("model", entry["file"])))
    rng = np.random.default_rng([seed, entry["atoms"]])
    truth = molecules.molecule(rng, entry["atoms"], entry.get("space_group", "P 21 21 21"))
    return molecules.reflections_of(rng, truth), refined(truth)


def scored(reflections: Reflections, model: Refined, **settings: Any) -> tuple[Structure, Row]:
    """The structure that `solve_crystal` finds, and its row of the table."""
    start = time.perf_counter()
    found = solve_crystal(reflections, **settings)
    seconds = time.perf_counter() - start
    partners = model.matched(found.positions, found.space_group)
    numbers = np.array([gemmi.Element(name).atomic_number for name in found.elements] + [0])
    heavy = (model.numbers > 10) & (partners >= 0)
    return found, {
        "sites": len(model.positions),
        "status": found.status,
        "share_found": float(np.mean(partners >= 0)),
        "solved": bool(np.mean(partners >= 0) >= SOLVED),
        "seconds": seconds,
        "space_group": found.space_group,
        "r1": found.r1,
        "heavy_atoms": len(set(partners[heavy])),
        "heavy_atoms_named": len(
            set(partners[heavy & (np.abs(numbers[partners] - model.numbers) <= 2)])
        ),
    }


def solve_entry(folder: str, entry: dict[str, Any], seed: int, path: str) -> None:
    """On one core. A missing or unreadable file is only its row."""
    try:
        reflections, model = load(folder, entry, seed)
    except (ValueError, OSError) as reason:
        row: Row = {"status": "bad input", "message": str(reason).replace(f"{folder}/", "")}
    else:
        found, row = scored(reflections, model, seed=seed, workers=1)
        row["atoms"] = {
            "cell": reflections.cell,
            "positions": found.positions.tolist(),
            "elements": found.elements,
        }
    write_text(path, json.dumps(row | {"format_version": FORMAT_VERSION}))


def read_model(path: Path) -> Refined:
    """From a .res, .ins, .pdb, mmCIF or CIF."""
    text = decode(path.read_bytes())
    if path.suffix in (".res", ".ins"):
        found = read_instructions(text)
        cell = gemmi.UnitCell(*found.cell or ())
        group = gemmi.SpaceGroup(found.space_group or "")
        atoms = _shelx_atoms(text)
    elif path.suffix == ".pdb" or "_atom_site.Cartn_x" in text:
        model = gemmi.read_structure(str(path))
        cell, group = model.cell, model.find_spacegroup()
        atoms = [
            (cell.fractionalize(c.atom.pos).tolist(), c.atom.element, c.atom.occ)
            for c in model[0].all()
        ]
    else:
        blocks = gemmi.cif.read_string(text)
        block = next(each for each in blocks if each.find_values("_atom_site_fract_x"))
        return refined(gemmi.make_small_structure_from_block(block))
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
    numbers = np.array([atom[1].atomic_number for atom in atoms])
    return Refined(cell, group, positions[kept], numbers[source][kept])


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
