"""Spikes on a grid: `recover`, `posterior` and `turnpike`.

The command line (through reports/) and the study call this folder. It holds the project's own
methods; those of the paper are in paper/. `recover` has three steps, and each folder has its map:

Check
    recovery, posterior   the public functions
    checks                turns their arguments into a request
    request, data         that one record, and the lags or the spectrum in it
    methods               the methods by name, and their options
Search
    search                runs the method, and collects candidates
    lags/, spectrum/      the searches on an autocorrelation, and on a power spectrum
    baselines/            the methods of others that came after the paper
    variants              plainer and richer models around a candidate
    sampling/             the posterior, which finishes an answer under strong noise
    candidate             spikes, every other term of their fit, and their misfit
    least_squares         refits a candidate's values and terms
Judge
    verdict/              picks the answer, and alone sets a status
    result                `Result`, which `recover` returns

turnpike/ stands apart, and finds integer points from their distances.

Some words recur. A *spike* is a non-zero entry, and the *support* is the positions of the spikes.
*Lag* i is entry i of the autocorrelation, and the *outer* lags are those with the largest i. W is
the set of lags that are not zero. The *flip* of a signal is its reversed conjugate, which has the
same lags. A *rival* is a really different signal that fits the data as well as the answer does. A
*deviation* is a standard deviation.
"""
