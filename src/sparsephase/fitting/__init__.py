"""The one model of a measured spectrum: its terms, its fit, its criterion and its errors.

`locate` (sources/spectra/) proposes sources, and this folder fits and compares the proposals.
`recover` (grid/) uses the same model for spikes on the grid of a DFT. In reading order:

    working_spectrum   a `Spectrum` as rows in working units, with repeated frequencies merged
    smooth_terms       the envelope, contrast, warp and background, from stiff to flexible
    model              sources, smooth terms and noise; what they predict, and how well
    marquardt          the least-squares fit of a model
    residuals          what a fit leaves, lag by lag, and where another source might be
    description_length the criterion that ranks the candidates of both solvers
    criterion          the choice between two models by it
    findings           the statuses, and the type of a reason for one
    error_bars         the standard errors of the final one

Words used throughout: a *row* is one distinct frequency. A *lag* is the offset between two sources,
and *fringes* are the ripple that it makes in the power. A *cell* is the working unit of position.
The *level* of a smooth term is its flexibility, and the *level* of a residual is its power at some
lags, relative to white noise.
"""
