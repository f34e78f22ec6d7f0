"""A solved structure: its asymmetric unit, with its bonds."""

from matplotlib.figure import Figure

from ...outcomes.crystals import Solved
from ...outcomes.molecule import draw_molecule


def draw(solved: Solved) -> Figure:
    figure, found = Figure(figsize=(8, 6), layout="constrained"), solved.structure
    draw_molecule(figure.subplots(), solved.reflections.cell, found.positions, found.elements)
    fit = f", R1 = {found.r1:.2f}" if found.elements else ""
    figure.suptitle(f"{found.status}: {len(found.elements)} atoms in {found.space_group}{fit}")
    return figure
