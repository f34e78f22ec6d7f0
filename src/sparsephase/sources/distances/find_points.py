"""From distances with errors to judged points."""

from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ...numerics.arrays import Array
from ...numerics.beam_search import grown_sets
from ...numerics.dual_space import TUNED, search_of
from ...numerics.iteration import Deadline
from ...numerics.multistart import Effort, Restart, best_of, in_order
from ...numerics.waves import peaks, unwrapped
from ...signals.distances import Distances
from ..located import OUT_OF_TIME, Located, canonical
from .distance_spectrum import Fringes
from .listing import Listing
from .point_starts import MOST_POINTS, MOST_POLISHED, best_sets, from_the_ends
from .points_verdict import PointFit, fitted, is_beyond_chance, is_coarse, rival_of

# Searches, each this long, with a repair tried after every so many iterations.
_RESTARTS, _RESTART, _LOOK = 150, 180, 20
# The parameters of the search, restart by restart.
_ON_A_LINE = ("positive", "positive", "faint", "periodic")
_ON_A_LOOP = ("faint", "faint", "periodic", "faint")
# Factors on an estimated error, restart by restart.
_ERROR_GUESSES = (1.0, 0.7, 1.25, 0.85, 0.4)
# Factors by which the band is widened in turn, while it stays below this many bins.
_ZOOMS, _LARGEST_BAND = (1, 3, 9), 2_000_000
# Beyond the first number the search is slow, and the ends are tried first.
_MANY_POINTS, _MOST_POINTS = 200, 3000
# The variance added, by simulation, when the error equals the mean gap between distances.
_MISPAIRED = 3.7
_NOTHING = PointFit(np.zeros(1), np.inf, "no set of points was found that has these distances")


def locate_points(distances: Distances, count: int | None, effort: Effort) -> Located:
    seed, deadline = effort.seed, effort.deadline
    listing, error = Listing.of(distances, count), distances.error
    wanted = listing.k * (listing.k - 1) // 2 * listing.copies
    if not 2 <= listing.k <= _MOST_POINTS or not wanted / 2 <= len(listing.lengths) <= 2 * wanted:
        raise ValueError(
            f"{len(listing.lengths)} distances do not suit {listing.k} points: "
            f"from 2 to {_MOST_POINTS} points can be found, from most of their distances"
        )
    if listing.k <= MOST_POINTS:
        rng, fit = np.random.default_rng(seed), _NOTHING
        if listing.is_complete:
            fit = _among_sets(listing, None, error, rng, deadline)
        if listing.k > 4 and (fit.doubt or is_coarse(listing, fit) or error is None):
            fit = _if_some_are_false(listing, error, fit)
        if listing.is_complete or not fit.doubt:
            return _report(listing, fit, 0)
    is_line = listing.is_complete and listing.copies == 1 and not listing.loop
    points = from_the_ends(listing) if is_line and listing.k > _MANY_POINTS else None
    if points is not None and not (fit := fitted(listing, points, error)).doubt:
        return _report(listing, fit, 0)
    is_counted = bool(count) or listing.is_complete
    restart = partial(_restart, listing, Fringes(listing, error), error, is_counted, seed, deadline)
    with closing(in_order(restart, effort.workers, alone=2)) as restarts:
        best = best_of(islice(restarts, _RESTARTS), deadline, effort.iterations)
    fit = best.found or _NOTHING
    is_late = fit.doubt and deadline.passed
    return _report(listing, replace(fit, doubt=OUT_OF_TIME) if is_late else fit, best.iterations)


def _if_some_are_false(listing: Listing, error: float | None, rival: PointFit) -> PointFit:
    """Pairing by rank spreads one false distance over many. Pairing with the nearest does not."""
    lengths, loose = listing.lengths, replace(listing, is_complete=False)
    sets = grown_sets(lengths, lengths[-4:], listing.k, error or 0.0, listing.loop)
    fit = min(
        (fitted(loose, each, error) for each in sets[:5]),
        key=lambda f: (bool(f.doubt), f.deviation),
    )
    is_closer = rival.doubt or fit.deviation < rival.deviation / 10
    return fit if is_closer and not fit.doubt and is_beyond_chance(listing, fit) else rival


def _restart(
    listing: Listing,
    fringes: Fringes,
    error: float | None,
    is_counted: bool,
    seed: int,
    deadline: Deadline,
    number: int,
) -> Restart[PointFit]:
    if error is None and number:
        fringes = Fringes(listing, fringes.error * _ERROR_GUESSES[number % len(_ERROR_GUESSES)])
    parameters = TUNED[(_ON_A_LOOP if listing.loop else _ON_A_LINE)[number % 4]]
    rng = np.random.default_rng([seed, number])
    search, fit = search_of(parameters, *fringes.spectrum(), listing.k, "positive", rng), _NOTHING
    for done in range(1, _RESTART + 1):
        image = search.run(1)
        if deadline.passed:
            break
        if done % _LOOK:
            continue
        places = peaks(image, listing.k)[0][:, 0] / len(image) * fringes.period
        points = fringes.repaired(places, is_counted, deadline)
        if points is not None:
            fit = _finished(listing, fringes, points, error, rng, deadline)
            if not fit.doubt:
                break
    return Restart(fit, not fit.doubt, fit.deviation, done)


def _finished(
    listing: Listing,
    fringes: Fringes,
    points: Array,
    error: float | None,
    rng: np.random.Generator,
    deadline: Deadline,
) -> PointFit:
    """Points that nearly coincide part only in a wider band, if the errors leave one."""
    fit = _NOTHING
    for zoom in _ZOOMS:
        if zoom > 1:
            finer = Fringes(listing, error, zoom)
            if len(finer.flat) < 1.5 * len(fringes.flat):
                break
            if (parted := finer.repaired(points, len(points) == listing.k, deadline)) is None:
                break
            points, fringes = parted, finer
        opened = (
            points if listing.loop else unwrapped(points[:, None], np.array([fringes.period]))[:, 0]
        )
        fit = fitted(listing, opened, error)
        if listing.is_complete and listing.k <= MOST_POLISHED and is_coarse(listing, fit):
            fit = _among_sets(listing, fit.points, error, rng, deadline)
        if not fit.doubt or deadline.passed or zoom * listing.k**2 > _LARGEST_BAND:
            break
    return fit


def _among_sets(
    listing: Listing,
    start: Array | None,
    error: float | None,
    rng: np.random.Generator,
    deadline: Deadline,
) -> PointFit:
    sets = best_sets(listing, start, rng, deadline)
    best = fitted(listing, sets[0], error)
    if deadline.passed:
        return replace(best, doubt=OUT_OF_TIME)
    return best if best.doubt else replace(best, rival=rival_of(listing, best, sets))


def _report(listing: Listing, fit: PointFit, iterations: int) -> Located:
    def placed(points: Array) -> Array:
        rows = points[:, None]
        rows = unwrapped(rows, np.array([listing.loop])) if listing.loop else rows
        return canonical(rows, np.ones(len(rows)))[0]

    k = len(fit.points)
    status, message = "failed", fit.doubt
    if fit.rival is not None:
        listed = ", ".join(f"{x:.5g}" for x in placed(fit.rival)[:, 0])
        status, message = "ambiguous", f"other points fit about as well: {listed}"
    elif not fit.doubt:
        status = "recovered"
        message = f"the points have these distances, to an error of {fit.deviation:.2g}"
    # Where distances crowd, some are paired with the wrong entry, and least squares loses ground.
    crowding = fit.deviation * k * (k - 1) / 2 / listing.lengths[-1]
    variance = (k - 1) / listing.copies / k**2 * (1 + _MISPAIRED * crowding)
    errors = np.full((k, 1), np.inf if fit.doubt else fit.deviation * np.sqrt(variance))
    return Located(placed(fit.points), np.ones(k), errors, np.zeros(k), status, message, iterations)
