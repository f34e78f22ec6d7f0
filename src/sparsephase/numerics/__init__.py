"""Arrays, FFTs, least squares and searches. Nothing here knows of files or of the types of data.

This is the lowest layer: every other folder may import it. In reading order:

Basics
    checks         checks on scalar arguments, and `RecoveryError`
    arrays         the array type, the check on array arguments, and small array helpers
    fft            one interface to the FFTs of ducc0 and SciPy
    iteration      deadlines, a line search, and the bookkeeping of rounds of refinement
    multistart     independent restarts of a search, on one core or several
    memory         the refusal of a job that cannot fit in memory
    significance   statistical tests of a residual

Spikes on a grid
    lags           the autocorrelation of a 1-D signal, and its matrices
    lag_fit        least squares on the lags, for the values of a known support
    sdp_solvers    the choice and the running of semidefinite solvers

Sources between grid points
    waves          Fourier sums over any frequencies and points, and the peaks of an image
    ideal_sources  a few sources from exact samples of their power spectrum
    beam_search    a few points from their distances
    cepstrum       the echoes in a recording

The search for many sources
    dual_space     its equations, its tuned parameters, and one run on a large map
    walkers        many runs at once, on small maps
"""
