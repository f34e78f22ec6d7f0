"""Recovery of spikes that lie on a grid: `recover`, `turnpike`, and the verdict on an estimate.

The command line (through reports/) and the study call this folder. It holds the project's own
methods; those of the paper are in paper/. The modules, in reading order:

The entry point
    recovery           `recover`: checks the input, runs a method and has its estimate judged
    methods            its methods by name, and their options
    result             `Result`, which `recover` returns

From lags, that is, from the autocorrelation of a signal on a line
    auto               the default method, which tries several routes from the cheapest on
    pursuit            the main route, which solves the signal from both ends inwards
    pursuit_seeds      its estimates of noise and density, and its first guesses
    message_passing    grows a first guess into a rough signal
    lag_refinement     turns a rough signal into a least-squares fit of significant spikes
    spike_errors       the errors of fitted values, and the map of spikes that are missing
    signal_verdict     gives an estimate the status "recovered", "ambiguous" or "failed"
    rival_signals      looks for other signals that fit the same lags

From a power spectrum, where bins can be missing and distances can wrap around
    spectrum_routes    the order in which the routes are tried
    circle_search      finds rough spikes on a circle or a torus
    extended_image     finds a rough image that is positive but not sparse
    bins               takes a rough signal to a judged answer, despite outliers and background
    spectrum_fit       least squares on the bins
    spectrum_verdict   gives such a fit its status
    circle_rivals      looks for other signals that fit only because distances wrap around
    better_fits        looks for a sparser or closer fit before a noisy answer is accepted
    spectrum_refit     applies these fits to an answer from lags whose noise is not white

From distances
    turnpike           `turnpike`: integer points from their pairwise distances
    backtracking       its exhaustive search, which `auto` and the verdict use too
    turnpike_rrr       its iterative search, for lists on which backtracking is slow

Some words recur. A *spike* is a non-zero entry, and the *support* is the positions of the spikes.
*Lag* i is entry i of the autocorrelation, and the *outer* lags are those with the largest i. W is
the set of lags that are not zero. The *flip* of a signal is its reversed conjugate, which has the
same lags. A *rival* is a really different signal that fits the data as well as the answer does. A
*deviation* is a standard deviation.
"""
