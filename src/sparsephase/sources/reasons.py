"""Every reason for a status of `locate`."""

from ..fitting.findings import Reasons, Status

_RECOVERED, _AMBIGUOUS, _FAILED = Status
_MANY = "the closest fit, of {count} sources,"
_CHI_SQUARE = "the fit leaves a reduced chi-square of {chi_square:.3g} by the stated errors"


class Reason(Reasons):
    """Why an answer has its status. Each value is that status, and the sentence for the user."""

    EXACT = _RECOVERED, "the sources explain the data down to rounding"
    DOWN_TO_NOISE = _RECOVERED, "the sources explain the data down to the noise"
    STANDS_CLEAR = (
        _RECOVERED,
        "each source stands clear of what is left, though that is more than noise",
    )
    NO_FRINGES = (
        _RECOVERED,
        "no fringes stand out of the noise: this is one source, or unresolved ones",
    )
    ECHOES = _RECOVERED, "each echo stands out of the sound's cepstrum"
    POINTS_FIT = _RECOVERED, "the points have these distances, to an error of {deviation:.2g}"
    MOST_POINTS_FIT = (
        _RECOVERED,
        "the points have these distances, to an error of {deviation:.2g} over all of them; {false} "
        "were taken to be false and {missing} to be missing, and the rest fit to {matched:.2g}",
    )

    OUT_OF_TIME = _FAILED, "the time limit ran out"
    OTHER_COUNT = _FAILED, "{count} sources stand out, not the stated {stated}"
    FRINGES_MISSING = (
        _FAILED,
        "no fringes stand out of what is left, as those of {stated} sources would",
    )
    ABOVE_STATED_ERRORS = _FAILED, _CHI_SQUARE
    SPECKLED = (
        _FAILED,
        "the data is speckled, by many sources or by noise, but no sources were found",
    )
    MORE_THAN_ONE = _FAILED, "one source leaves more than noise, but no pair explains it"
    SLOW_FRINGES = (
        _FAILED,
        "the envelope may itself be a few slow fringes: give it, if it is known",
    )
    ANY_CURVE = (
        _FAILED,
        "{count} sources are too many for so few fringes: they could fit any curve",
    )
    LIKE_THE_ENVELOPE = (
        _FAILED,
        "these fringes cannot be told from the envelope: give that, if it is known",
    )
    PARTLY_EXPLAINED = _FAILED, "{count} sources explain only {share:.0%} of the fringes"
    PART_OF_MANY = (
        _FAILED,
        "the strongest fringes are too faint to tell a few sources from part of many",
    )
    CHANCE = _FAILED, f"{_MANY} is no better than a search finds by chance"
    FRINGES_LEFT = _FAILED, f"{_MANY} leaves fringes unexplained"
    UNSTEADY = _FAILED, "the sources move when parts of the data are left out"
    NO_POINTS = _FAILED, "no set of points was found that has these distances"
    ABOVE_STATED_ERROR = (
        _FAILED,
        "the closest points miss the distances by {deviation:.2g}, more than the stated error",
    )
    FEW_MATCHED = _FAILED, "too few distances are matched"
    POINTS_BY_CHANCE = (
        _FAILED,
        "the closest points fit no better than chance: state the error, if large",
    )
    COINCIDENT = _FAILED, "two of the closest points coincide, but no distance is that short"
    FINER_LIST = (
        _FAILED,
        "the closest points miss the distances by {deviation:.2g}, but these agree far more finely",
    )
    RUNS_LEFT = _FAILED, "the closest points leave runs of distances unexplained"

    RIVAL = _AMBIGUOUS, "another arrangement fits about as well"
    EVENLY_SPACED = (
        _AMBIGUOUS,
        "the sources share their lags with an evenly spaced row, and only lag 0, which a "
        "background shifts, tells such rows apart",
    )
    CROWDED = (
        _AMBIGUOUS,
        "the sources are barely resolved, so under this noise others as crowded fit as well",
    )
    TRAILS_OFF = (
        _AMBIGUOUS,
        "the sources trail off into faint ones, and on a line other such sets fit as well",
    )
    DRIFTS = _AMBIGUOUS, "the fringes' pace drifts by {drift:.0%}, so no one separation holds"
    MAY_LACK_ONE = _AMBIGUOUS, f"{_CHI_SQUARE}: a source may be missing"
    UNCHECKED = (
        _AMBIGUOUS,
        "the time limit ran out: these sources fit, but rivals and further sources were left "
        "unchecked",
    )
    REPEATED_DISTANCES = (
        _AMBIGUOUS,
        "the points repeat their distances, and the list is too faulty to rule out others that do",
    )
    OTHER_POINTS = _AMBIGUOUS, "other points fit about as well"
