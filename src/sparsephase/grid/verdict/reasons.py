"""Every reason for a status of `recover`."""

from ...fitting.findings import Reasons, Status

_RECOVERED, _AMBIGUOUS, _FAILED = Status
_IS_DEMEANED = (
    "the lags sum to 0, as they do if the signal's mean was removed first, which makes a sparse "
    "signal dense. `acf` in R and statsmodels does that: use demean=FALSE, or numpy.correlate"
)


class Reason(Reasons):
    """Why an answer has its status. Each value is that status, and the sentence for the user."""

    EXACT = _RECOVERED, "the signal explains the data down to rounding"
    DOWN_TO_NOISE = _RECOVERED, "the signal explains the data down to the noise"
    POINTS_FIT = _RECOVERED, "the points have exactly these distances"

    NO_SIGNAL = _FAILED, "no signal was found"
    OUT_OF_TIME = _FAILED, "the time limit ran out"
    AS_REPORTED = _FAILED, "{note}"
    TOO_MANY_SPIKES = _FAILED, "the fit has {spikes} entries, more than the stated {most}"
    CHANCE = _FAILED, "{spikes} entries could fit noise, or a dense signal, as well as this data"
    NO_EVIDENCE = (
        _FAILED,
        "a residual is left, and there are too few lags to tell it from noise: "
        "state the noise, if any",
    )
    ABOVE_NOISE = _FAILED, "a residual is left, and that is more than the noise"
    NOT_EXACT = _FAILED, "a residual is left, although the empty lags show that there is no noise"
    PEAKS = _FAILED, "a residual is left, and some lags stand out of the noise"
    MISSING_SPIKE = _FAILED, "a residual is left, and another spike stands out of it"
    DEMEANED = _FAILED, _IS_DEMEANED

    DEMEANED_FIT = _AMBIGUOUS, _IS_DEMEANED
    RIVAL = _AMBIGUOUS, "another signal fits the data about as well"
    UNSURE_SPIKES = _AMBIGUOUS, "noise could have made the faintest spikes"
    ENUMERATED = _AMBIGUOUS, "{cause}{count} different signals as sparse fit the data"
    PERIODIC = _AMBIGUOUS, "the support is periodic, so other signals as sparse fit the data"
    DENSE = (
        _AMBIGUOUS,
        "the spikes fill most of a periodic grid, where many signals fit the same data",
    )
    HOMOMETRIC = _AMBIGUOUS, "another support with the same distances fits the data as well"
    TWIN = _AMBIGUOUS, "another support with the same distances around the circle fits as well"
    CONVOLUTION = (
        _AMBIGUOUS,
        "the signal is a convolution of {long} spikes with {short} others, "
        "and either factor can flip",
    )
    SHORT_CONVOLUTION = (
        _AMBIGUOUS,
        "the signal is a convolution of {long} spikes with {short} close ones, "
        "and either factor can flip; if those are a blur, use locate",
    )
    NEAR_CONVOLUTION = (
        _AMBIGUOUS,
        "a convolution without the faint spikes fits almost as well, so they may be false",
    )
    TOO_FEW_LAGS = _AMBIGUOUS, "too few lags are occupied to settle the values, so others fit too"
    CLUSTERED = (
        _AMBIGUOUS,
        "the spikes come in clusters, as they do around sources that are off the grid or "
        "blurred, and those would fit as well: use locate",
    )
    STEEP_ENVELOPE = _AMBIGUOUS, "the spikes are blurred, and many blurs fit as well: use locate"
    UNCONFIRMED = (
        _AMBIGUOUS,
        "too few lags stand out of the noise to confirm the spikes, so others may fit as well",
    )
    REPEATED_DISTANCES = (
        _AMBIGUOUS,
        "the spikes repeat their distances, and noise hides how such signals differ",
    )
    BLURRED = (
        _AMBIGUOUS,
        "long lags fade, as under the window of Welch's method, which biases the spikes",
    )
    OFF_GRID = _AMBIGUOUS, "the spikes would fit better off the grid: use locate"
    OTHER_READING = _AMBIGUOUS, "{note}"
    OTHER_ORDER = _AMBIGUOUS, "in natural order, the same spikes with other signs fit: say --layout"
    OTHER_POINTS = _AMBIGUOUS, "another point set has these distances as well"
    POINTS_UNCHECKED = (
        _AMBIGUOUS,
        "the points have exactly these distances, but the budget or the time ran out before other "
        "such points were ruled out",
    )
