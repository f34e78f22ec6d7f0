import numpy as np
import pytest

import sparsephase as sp
from sparsephase.crystals.molecules import molecule, reflections_of


@pytest.fixture(scope="session")
def crystal():
    """The true molecule, and its reflections."""
    rng = np.random.default_rng(1)
    truth = molecule(rng, 14, "P 1 21/c 1", heavy="Cl")
    return truth, reflections_of(rng, truth)


@pytest.fixture(scope="session")
def solved(crystal):
    return sp.solve_crystal(crystal[1], workers=1)
