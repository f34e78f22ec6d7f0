"""`sparsephase crystal`."""

from argparse import Namespace
from collections import Counter

from ...formats.choices import STRUCTURES
from ...formats.reading import read_for_crystal
from ...outcomes.crystals import Solved, solve_read
from ..progress import progress
from ..solving import check_outputs, reading_of, report, settings_of


def run(arguments: Namespace) -> int:
    reflections, notes = read_for_crystal(arguments.file, reading_of(arguments))
    check_outputs(arguments, STRUCTURES, map(str, reflections.files))
    with progress():
        solved = solve_read(arguments.file, reflections, notes, **settings_of(arguments))
    return report(
        arguments,
        solved,
        _describe(solved),
        "structure",
        "the hand is not determined, and nothing is refined",
    )


def _describe(solved: Solved) -> list[str]:
    found = solved.structure
    data = f"data to {found.resolution:.2f} Å, {found.completeness:.0%} complete"
    if not found.elements:
        return [found.status, found.message, data]
    atoms = " ".join(f"{name}{count}" for name, count in sorted(Counter(found.elements).items()))
    return [
        f"{found.status}: {atoms} in {found.space_group}, R1 = {found.r1:.3f}",
        found.message,
        data,
    ]
