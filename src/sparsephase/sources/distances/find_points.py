"""From distances with errors to judged points: the order in which the routes are tried.

`locating.locate_with_model` calls `locate_points`. It seeks k points x whose distances |x_i - x_j|,
in any order, are the listed ones. On a loop, a distance is the shorter arc.

1. Up to twelve points come from many random guesses (`point_starts`), or from a beam search if
   some distances are false or missing.
2. More points are first placed from the two ends of a line: hundreds from anchors there
   (`point_starts`), and otherwise one by one (`peeling`).
3. Otherwise the distances are turned into a power spectrum (`distance_spectrum`), and restarts of
   `numerics.dual_space` search for the points as for any positive sources.

`points_verdict` fits and judges what each route finds.
"""

from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ...numerics.arrays import Array
from ...numerics.beam_search import grow_point_sets
from ...numerics.dual_space import TUNED, start_search
from ...numerics.iteration import Deadline
from ...numerics.multistart import Effort, Restart, best_of, in_order
from ...numerics.waves import peaks, unwrapped
from ...signals.distances import Distances
from ..located import Located, canonical
from ..reasons import Reason
from .distance_spectrum import DistanceSpectrum
from .listing import Listing
from .peeling import peeled_sets
from .point_starts import MAX_FEW_POINTS, MAX_POLISHED_POINTS, improve_guesses, place_from_the_ends
from .points_verdict import (
    PointFit,
    convolution_rival,
    find_rival,
    fit_and_judge,
    is_beyond_chance,
    is_coarse,
    verdict,
)

# The most points that may be asked for. The list and the search both grow with the square of it.
_MAX_POINTS = 3000
# Beyond this many points the search is slow, so on a line they are first placed from the ends.
_MANY_POINTS = 200
# Some points are far from the rest if the span is over this many times the median distance.
_FAR_SPAN_MEDIANS = 10
# The beam search starts from this many of the longest entries, since the very longest may be false.
_SPANS_TRIED = 4
# The best sets of the beam search that are fitted.
_BEAM_SETS_FITTED = 5
# Steps of the fit that shows whether a set is worth judging.
_ROUGH_STEPS = 6
# Such a set replaces a fit that is not in doubt only if its deviation is this many times smaller.
_MIN_DEVIATION_RATIO = 10
# Restarts of the search before it gives up.
_MAX_RESTARTS = 150
# The most solutions of the search from the ends that are compared.
_PEELED_SETS = 4
# Iterations of each restart. Short restarts soon try other settings; long ones waste less time on
# getting started.
_RESTART_ITERATIONS = 180
# Iterations between two attempts to repair the map's peaks. Fewer notice a solution sooner, and
# spend more time on maps that are none.
_ITERATIONS_PER_REPAIR = 20
# The keys in `TUNED` that successive restarts use on a line.
_PARAMETER_SETS_ON_A_LINE = ("positive", "positive", "faint", "periodic")
# The same on a loop.
_PARAMETER_SETS_ON_A_LOOP = ("faint", "faint", "periodic", "faint")
# Successive restarts multiply an estimated error by these factors, since it is only rough.
_ERROR_FACTORS = (1.0, 0.7, 1.25, 0.85, 0.4)
# Points that are still in doubt are repaired again in bands this many times as wide as the first.
_ZOOMS = (1, 3, 9)
# A wider band is used only if the errors leave it this many times the harmonics of the last.
_MIN_BAND_GROWTH = 1.5
# A band of more harmonics than this is not widened again, which bounds time and memory.
_MAX_HARMONICS_TO_WIDEN = 2_000_000
# Entries that are paired with the wrong distance add to the variance of the positions: by this
# many times itself when the error equals the mean gap. The value comes from simulation.
_MISPAIRING_VARIANCE = 3.7

_NO_FIT = PointFit(np.zeros(1), np.inf, Reason.NO_POINTS.given())


def locate_points(distances: Distances, count: int | None, effort: Effort) -> Located:
    """Find and judge the points behind `distances`, by the routes in the module's docstring.

    `count` is the number of points, or None to infer it from the length of the list. Raises
    ValueError if the two do not suit each other.
    """
    listing, error = Listing.of(distances, count), distances.error
    expected = listing.k * (listing.k - 1) // 2 * listing.copies
    if (
        not 2 <= listing.k <= _MAX_POINTS
        or not expected / 2 <= len(listing.lengths) <= 2 * expected
    ):
        raise ValueError(
            f"{len(listing.lengths)} distances do not suit {listing.k} points: "
            f"from 2 to {_MAX_POINTS} points can be found, from most of their distances"
        )
    fit, iterations = _find_directly(listing, error, effort), 0
    if fit.objection and not (listing.is_complete and listing.k <= MAX_FEW_POINTS):
        fit, iterations = _search_spectrum(listing, error, effort)
    if not fit.objection and fit.rival is None:
        fit = replace(fit, rival=convolution_rival(listing, fit))
    return _as_located(listing, fit, iterations)


def _find_directly(listing: Listing, error: float | None, effort: Effort) -> PointFit:
    """Try the routes that work on the list itself."""
    if listing.k <= MAX_FEW_POINTS:
        return _find_few_points(listing, error, effort)
    if not listing.is_complete:
        return _NO_FIT
    if listing.k > _MANY_POINTS:
        points = None if listing.loop or listing.copies > 1 else place_from_the_ends(listing)
        if points is not None and not (fit := fit_and_judge(listing, points, error)).objection:
            return fit
        # Placing so many one by one is slow, and gains only if far points spoil the other routes.
        if listing.span < _FAR_SPAN_MEDIANS * np.median(listing.lengths):
            return _NO_FIT
    fits = [
        fit_and_judge(listing, points, error)
        for points in islice(peeled_sets(listing, error, effort.deadline), _PEELED_SETS)
    ]
    sound = [fit for fit in fits if not (fit.objection or is_coarse(listing, fit.deviation))]
    return _with_rival(listing, sound) if sound else _NO_FIT


def _with_rival(listing: Listing, fits: list[PointFit]) -> PointFit:
    """Return the closest of some sound fits to a complete list, with any rival among the others."""
    sets = np.array([fit.points for fit in fits])
    order = listing.misfits_by_rank(sets).argsort(kind="stable")
    return replace(fits[order[0]], rival=find_rival(listing, fits[order[0]], sets[order]))


def _find_few_points(listing: Listing, error: float | None, effort: Effort) -> PointFit:
    """Improve random guesses, and then try a beam search if some entries may be false."""
    fit = _NO_FIT
    if listing.is_complete:
        rng = np.random.default_rng(effort.seed)
        fit = _fit_from_guesses(listing, None, error, rng, effort.deadline)
    if listing.k > 4 and (fit.objection or is_coarse(listing, fit.deviation) or error is None):
        lengths = listing.lengths
        sets = grow_point_sets(
            lengths, lengths[-_SPANS_TRIED:], listing.k, error or 0.0, listing.loop
        )
        fit = _fit_allowing_false_entries(listing, sets[:_BEAM_SETS_FITTED], error, fit)
    return fit


def _fit_from_guesses(
    listing: Listing,
    start: Array | None,
    error: float | None,
    rng: np.random.Generator,
    deadline: Deadline,
) -> PointFit:
    """Judge the best set that `improve_guesses` meets, and look among the others for a rival."""
    sets = improve_guesses(listing, start, rng, deadline)
    best = fit_and_judge(listing, sets[0], error)
    if deadline.passed:
        return replace(best, objection=Reason.OUT_OF_TIME.given())
    return best if best.objection else replace(best, rival=find_rival(listing, best, sets))


def _fit_allowing_false_entries(
    listing: Listing, sets: Array, error: float | None, fallback: PointFit
) -> PointFit:
    """Return the best fit near `sets` if it is sound and clearly better, or else `fallback`.

    Pairing by rank lets one false entry shift the partners of many. So the list is here treated as
    incomplete, and each distance is paired with its nearest entry.
    """
    as_incomplete = replace(listing, is_complete=False)
    fits = [
        fit_and_judge(as_incomplete, points, error)
        for points, deviation in (listing.fit_to_nearest(each, _ROUGH_STEPS) for each in sets)
        if is_beyond_chance(listing, error or deviation)
        # Among many entries that are not far apart beside their errors, any distance finds one.
        and (listing.k <= MAX_FEW_POINTS or not is_coarse(listing, error or deviation))
    ]
    sound = [fit for fit in fits if not fit.objection and is_beyond_chance(listing, fit.deviation)]
    fit = min(sound, key=lambda each: each.deviation, default=fallback)
    is_better = fallback.objection or fit.deviation < fallback.deviation / _MIN_DEVIATION_RATIO
    return fit if is_better else fallback


def _search_spectrum(listing: Listing, error: float | None, effort: Effort) -> tuple[PointFit, int]:
    """Restart the search until it finds sound points. Return the best fit, and the iterations."""
    deadline, fringes = effort.deadline, DistanceSpectrum(listing, error)
    restart = partial(_restart, listing, fringes, error, effort.seed, deadline)
    with closing(in_order(restart, effort.workers, alone=2)) as restarts:
        best = best_of(islice(restarts, _MAX_RESTARTS), deadline, effort.iterations)
    fit = best.found or _NO_FIT
    if fit.objection and deadline.passed:
        fit = replace(fit, objection=Reason.OUT_OF_TIME.given())
    return fit, best.iterations


def _restart(
    listing: Listing,
    fringes: DistanceSpectrum,
    error: float | None,
    seed: int,
    deadline: Deadline,
    number: int,
) -> Restart[PointFit]:
    """Run one search from random phases, with the settings that go with its `number`."""
    if error is None and number:
        fringes = DistanceSpectrum(
            listing, fringes.error * _ERROR_FACTORS[number % len(_ERROR_FACTORS)]
        )
    if not fringes.known.any():  # nearly all entries are equal, so no harmonic shows points
        return Restart()
    names = _PARAMETER_SETS_ON_A_LOOP if listing.loop else _PARAMETER_SETS_ON_A_LINE
    parameters = TUNED[names[number % len(names)]]
    rng = np.random.default_rng([seed, number])
    search = start_search(parameters, *fringes.spectrum(), listing.k, "positive", rng)
    fit = _NO_FIT
    for done in range(1, _RESTART_ITERATIONS + 1):
        image = search.run(1)
        if deadline.passed:
            break
        if done % _ITERATIONS_PER_REPAIR:
            continue
        places = peaks(image, listing.k)[0][:, 0] / len(image) * fringes.period
        points = fringes.repair(places, listing.is_count_known, deadline)
        if points is not None:
            fit = _fit_in_widening_bands(listing, fringes, points, error, rng, deadline)
            if not fit.objection:
                break
    return Restart(fit, not fit.objection, fit.deviation, done)


def _fit_in_widening_bands(
    listing: Listing,
    fringes: DistanceSpectrum,
    points: Array,
    error: float | None,
    rng: np.random.Generator,
    deadline: Deadline,
) -> PointFit:
    """Fit repaired points to the list. While they are in doubt, repair them in a wider band.

    Points that nearly coincide can be told apart only at higher harmonics, and only if the errors
    have not faded those.
    """
    fit = _NO_FIT
    for zoom in _ZOOMS:
        if zoom > 1:
            wider = DistanceSpectrum(listing, error, zoom)
            if len(wider.harmonics) < _MIN_BAND_GROWTH * len(fringes.harmonics):
                break
            if (repaired := wider.repair(points, len(points) == listing.k, deadline)) is None:
                break
            points, fringes = repaired, wider
        # A line was laid on a loop, and must be cut open again.
        start = points if listing.loop else _cut_open(points, fringes.period)[:, 0]
        fit = fit_and_judge(listing, start, error)
        if (
            listing.is_complete
            and listing.k <= MAX_POLISHED_POINTS
            and is_coarse(listing, fit.deviation)
        ):
            fit = _fit_from_guesses(listing, fit.points, error, rng, deadline)
        if listing.is_complete and (fit.objection or is_coarse(listing, fit.deviation)):
            fit = _fit_allowing_false_entries(listing, start[None], error, fit)
        if not fit.objection or deadline.passed or zoom * listing.k**2 > _MAX_HARMONICS_TO_WIDEN:
            break
    return fit


def _cut_open(points: Array, loop: float) -> Array:
    """Cut a loop at the widest gap between its k points, and return them with shape (k, 1)."""
    return unwrapped(points[:, None], np.array([loop]))


def _canonical_positions(listing: Listing, points: Array) -> Array:
    positions = _cut_open(points, listing.loop) if listing.loop else points[:, None]
    return canonical(positions, np.ones(len(positions)))[0]


def _as_located(listing: Listing, fit: PointFit, iterations: int) -> Located:
    """Give a fit its status, its message and its error bars."""
    finding = verdict(listing, fit)
    message = finding.sentence
    if finding.reason is Reason.OTHER_POINTS and fit.rival is not None:
        message += ": " + ", ".join(
            f"{x:.5g}" for x in _canonical_positions(listing, fit.rival)[:, 0]
        )
    # With each entry paired rightly, a position about the mean has (k - 1)/k² of an entry's
    # variance. That grows with the crowding: the deviation in mean gaps between distances.
    k = len(fit.points)
    crowding = fit.deviation * k * (k - 1) / 2 / listing.lengths[-1]
    variance_share = (k - 1) / listing.copies / k**2 * (1 + _MISPAIRING_VARIANCE * crowding)
    position_error = np.inf if fit.objection else fit.deviation * np.sqrt(variance_share)
    return Located(
        positions=_canonical_positions(listing, fit.points),
        values=np.ones(k),
        position_errors=np.full((k, 1), position_error),
        value_errors=np.zeros(k),
        status=finding.status.value,
        message=message,
        iterations=iterations,
    )
