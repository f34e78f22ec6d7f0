"""Sources from a power spectrum: find a few by their fringes or many by a search, and judge them.

In reading order:

    find_sources       the whole flow: which search proposes candidates when
    task               what the user said of the sources, and the limits that all steps share
    unusable_bins      the bins that are emptied or clipped
    readings           whether to read the spectrum as that of real sources, complex ones, or both
    conversion         carries a model from one reading to the other
    sampling           samples of the rows of a large spectrum

  A few sources under the plainest model, up to twelve:

    plain_search       that model, and the candidates that it gives
    beam               the search itself

  A few sources behind an instrument, up to eight or a lattice of equal ones:

    instrument_search  runs the next steps on each reading
    lag_scan           fits one source, and lists the lags that its residual shows
    fringe_search      fits pairs at those lags, and grows them into larger sets and lattices
    stepwise           improves a model by one smooth term or one source at a time
    plausibility       rules out sources that merely imitate the instrument

  Many sources:

    many_sources       when to search for them, and for how long
    speckle_search     restarts of the dual-space search, sized by the statistics of the lags
    completion         turns the peaks of its map into a fitted model

  The verdict:

    sources_verdict    the judge: only it decides between "recovered", "ambiguous" and "failed"
    choice             which candidate is the answer
    objections         why that has failed
    doubts             why it is ambiguous
    rival_sources      other arrangements that may fit as well; `lattices` has those of a row
    comparison         whether two models agree
    crowding           how closely and how regularly the sources lie
    assumptions        what the message says of the terms that were used

Words that these modules share:

    lag        the offset between two sources, and so a peak of the spectrum's Fourier transform
    fringe     one period of the cosine that a lag adds to the power. As a unit of distance, it is
               the shift that adds one period across the measured band
    speckle    the fringes of so many sources that they look like noise
    cell       the working unit of position; `WorkingSpectrum.cell` has its size in the user's units
    row        one distinct frequency of a `WorkingSpectrum`
    reading    a `WorkingSpectrum`: the data seen as that of real sources, or of complex ones
    single     a model of one source. It has no fringes, and so describes the instrument alone
    term       one of a model's smooth curves: envelope, contrast, warp or background. Its level
               runs from stiff (0) to flexible; the envelope's level counts its spline's pieces
    criterion  the rule that chooses between two models, `fitting.criterion.gain`
    candidate  a model that a search hands to the judge
"""
