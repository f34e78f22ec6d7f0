"""`locate`: point sources off the grid, from a real instrument's spectrum or from distances.

In reading order:

    locating     `locate` itself: checks the input, calls a solver, converts to the user's units
    located      `Located`, the result, and the standard form in which it gives the sources
    spectra/     the solver for a `Spectrum`
    distances/   the solver for `Distances`

The model of a spectrum, and the least squares that fit it, are in `sparsephase.fitting`.
docs/locate.md describes the method and what each status establishes.
"""
