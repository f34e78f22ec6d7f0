"""`solve_crystal`: normalise, search, find the symmetry, pick the atoms, and judge."""
