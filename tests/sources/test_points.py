"""`locate` on lists of distances."""

import numpy as np
import pytest
from oracles import HOMOMETRIC, misses, pairwise
from scipy.spatial.distance import pdist

import sparsephase as sp
from sparsephase.sources.distances.find_points import _fit_allowing_false_entries
from sparsephase.sources.distances.listing import Listing
from sparsephase.sources.distances.points_verdict import fit_and_judge


def listed(rng, k, error, form):
    """Return random points and their noisy distances: on a line, or as the arcs of a loop."""
    points = rng.random(k)
    gaps = np.abs(points - points[:, None])[np.triu_indices(k, 1)]
    forms = {"line": gaps, "shorter": np.minimum(gaps, 1 - gaps), "both": np.r_[gaps, 1 - gaps]}
    gaps = forms[form]
    return points, rng.permutation(gaps + error * rng.standard_normal(len(gaps)))


@pytest.mark.parametrize("form", ["line", "shorter", "both"])
@pytest.mark.parametrize(("k", "error"), [(3, 1e-3), (8, 1e-3), (25, 0), (100, 3e-5)])
def test_points_and_their_errors(rng, form, k, error):
    points, distances = listed(rng, k, error, form)
    found = sp.locate(sp.Distances(distances, loop=None if form == "line" else 1), workers=1)
    assert found.status == "recovered", found.message
    gaps = misses(points, found.positions, 9 if form == "line" else 1)[0]
    assert gaps.std() < 3 * error / np.sqrt(k) + 1e-12
    if k == 100:
        assert found.position_errors.mean() == pytest.approx(gaps.std(), rel=0.4)


def test_missing_and_false_distances(rng):
    points, distances = listed(rng, 100, 1e-5, "line")
    found = sp.locate(sp.Distances(np.r_[distances[250:], 0.9 * rng.random(100)]), 100, workers=1)
    assert found.status == "recovered" and misses(points, found.positions)[0].std() < 1e-5


def test_homometric_points_are_ambiguous():
    assert sp.locate(sp.Distances(pairwise(HOMOMETRIC[0]))).status == "ambiguous"


@pytest.mark.parametrize("k", [7, 10])
def test_random_numbers_are_not_recovered_as_distances(rng, k):
    assert sp.locate(sp.Distances(rng.random(k * (k - 1) // 2))).status != "recovered"


def test_a_stated_error_must_be_met(rng):
    found = sp.locate(sp.Distances(listed(rng, 8, 1e-3, "line")[1], error=1e-5))
    assert found.status == "failed" and "stated error" in found.message


@pytest.mark.parametrize("error", [0, 3e-7])
def test_many_points_are_placed_from_the_ends(rng, error):
    points = np.r_[rng.random(399), 0]
    points[-1] = points[0] + 4e-7  # so close that the two are first taken for one point
    distances = np.abs(points - points[:, None])[np.triu_indices(400, 1)]
    found = sp.locate(sp.Distances(distances + error * rng.standard_normal(len(distances))))
    assert (found.status, found.iterations) == ("recovered", 0)
    assert np.abs(misses(points, found.positions, 9)[0]).max() < 4e-7


def test_two_close_points_are_separated_although_distances_are_missing(rng):
    truth = np.sort(rng.random(40))
    truth[21] = truth[20] + 6e-5
    listed = np.abs(truth - truth[:, None])[np.triu_indices(40, 1)]
    listed = rng.permutation(listed + 1e-5 * rng.standard_normal(780))[40:]
    merged = np.where(np.arange(40) == 21, truth[20], truth)
    fit = fit_and_judge(Listing.of(sp.Distances(listed), 40), merged, None)
    assert not fit.objection and np.ptp(np.sort(fit.points) - truth) < 2e-5


def gaps_of(points):
    return pdist(np.c_[points])


def assert_points(found, truth, within, period=1e30):
    assert (found.status, len(found.values)) == ("recovered", len(truth)), found.message
    assert np.abs(misses(np.array(truth, float), found.positions, period)[0]).max() < within


@pytest.mark.parametrize(("zeros", "totals", "error"), [(0, 5, 0), (1, 1, 0), (5, 5, 0.01)])
def test_on_a_loop_zero_and_the_whole_length_are_no_pairs(rng, zeros, totals, error):
    points = [0, 57, 186, 301, 448]
    arcs = np.r_[gaps_of(points), 613 - gaps_of(points), np.full(totals, 613)]
    arcs = np.r_[arcs + error * rng.standard_normal(len(arcs)), np.zeros(zeros)]
    assert_points(sp.locate(sp.Distances(arcs, error=error or None, loop=613)), points, 0.03, 613)


@pytest.mark.parametrize("of_each_point", [0, 20])
def test_a_zero_that_completes_the_list_is_a_pair(rng, of_each_point):
    points = np.r_[0, 0, rng.random(18)]
    found = sp.locate(sp.Distances(np.r_[gaps_of(points), np.zeros(of_each_point)]))
    assert_points(found, points, 1e-12)


def test_points_do_not_coincide_unless_an_entry_says_so():
    points = np.array([0, 0.11, 0.37, 0.52, 0.96, 1.4, 2.05, 2.33, 3.1, 3.97, 4.2, 5.03, 5.9, 7.7])
    listing = Listing.of(sp.Distances(gaps_of(points)), 15)
    assert "coincide" in fit_and_judge(listing, np.r_[points, 0.37], None).objection.sentence


def test_the_stated_error_is_that_of_all_the_distances(rng):
    points = rng.random(30)
    true, false = np.sort(gaps_of(points)), np.array([1.5, 2.5])
    found = sp.locate(sp.Distances(np.r_[true[3:], false]), 30, workers=1)
    error = np.sqrt(np.sum((false - true[-1]) ** 2) / (len(true) - 1))
    assert_points(found, points, 1e-9)
    assert f"error of {error:.2g} over all of them; 2 were taken to be false and 3" in found.message


@pytest.mark.parametrize("stated", [1e-6, None])
def test_a_few_far_points_leave_the_rest_sharp(rng, stated):
    points = np.r_[-9000, rng.random(57), 700, 4000]
    found = sp.locate(sp.Distances(gaps_of(points) + rng.normal(0, 1e-6, 1770), error=stated))
    assert_points(found, points, 3e-6)
    assert found.iterations == 0


@pytest.mark.parametrize("loop", [None, 3.0])
def test_a_convolution_of_many_points_is_ambiguous(rng, loop):
    gaps = gaps_of(np.add.outer(rng.random(3), rng.random(7)).ravel())
    gaps = np.minimum(gaps, loop - gaps) if loop else gaps
    found = sp.locate(sp.Distances(gaps + rng.normal(0, 1e-6, 210), loop=loop), workers=1)
    assert found.status == "ambiguous" and "other points" in found.message


def test_a_row_with_missing_distances_is_never_recovered(rng):
    listed = rng.permutation(gaps_of(np.arange(12) * 0.37))[5:]
    assert sp.locate(sp.Distances(listed), 12, time_limit=1, workers=1).status != "recovered"


def test_a_misfit_is_no_error_if_the_entries_agree_more_finely():
    row = np.arange(20) * 0.0371
    listing = Listing.of(sp.Distances(gaps_of(row), loop=1), None)
    assert fit_and_judge(listing, np.r_[row[:-1], 0.8], None).objection
    assert not fit_and_judge(listing, row, None).objection


def test_a_list_of_nearly_equal_entries_fails_and_does_not_crash(rng):
    listed = np.r_[np.ones(10), 1e-6 * rng.random(200)]
    assert sp.locate(sp.Distances(listed), workers=1).status == "failed"


def test_crowded_entries_are_not_called_false_to_excuse_a_misplaced_point(rng):
    points, distances = listed(rng, 150, 4e-5, "line")
    listing, misplaced = Listing.of(sp.Distances(distances), None), np.r_[points[1:], 0.5]
    by_rank = fit_and_judge(listing, misplaced, None)
    assert _fit_allowing_false_entries(listing, misplaced[None], None, by_rank).objection
