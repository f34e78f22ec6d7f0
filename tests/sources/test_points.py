"""`locate` on lists of distances."""

import numpy as np
import pytest
from oracles import HOMOMETRIC, misses, pairwise

import sparsephase as sp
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
