"""One simulated crystal and its solution, which the tests of this folder share."""

import numpy as np
import pytest

import sparsephase as sp
from sparsephase.crystals.molecules import molecule, reflections_of


@pytest.fixture(scope="session")
def crystal():
    """Return the true structure, of 14 atoms with one chlorine, and its reflections."""
    rng = np.random.default_rng(1)
    truth = molecule(rng, 14, "P 1 21/c 1", heavy="Cl")
    return truth, reflections_of(rng, truth)


@pytest.fixture(scope="session")
def solved(crystal):
    """Return what `solve_crystal` finds for `crystal`."""
    return sp.solve_crystal(crystal[1], workers=1)
