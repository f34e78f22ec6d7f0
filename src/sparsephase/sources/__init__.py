"""`locate`: point sources off the grid, from a real instrument's spectrum or from distances."""
