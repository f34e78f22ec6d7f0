"""The rule for verdicts, and the numbers that it judges."""

from functools import partial

import pandas as pd
import pytest

from sparsephase.study.tables.claim_measures import gap_to, ratio_to, success, success_after_rise
from sparsephase.study.tables.statistics import wilson
from sparsephase.study.tables.verdicts import Claim, Reading, agreement, verdict

# Successes in 100 trials that bear out "above one half", refute it, or leave it open.
SUMMARY = pd.DataFrame(
    {"experiment": "e", "curve": ["high", "low", "open"], "trials": 100, "successes": [90, 10, 50]}
)


def claim_on(curves, shown=(), **more):
    readings = [
        Reading(curve, "e", partial(success, f"curve == '{curve}'"), decides=curve in curves)
        for curve in [*curves, *shown]
    ]
    return Claim("I", "It mostly works", "success", (0.5, 1.0), readings, **more)


@pytest.mark.parametrize(
    ("successes", "trials", "expected"),
    [(200, 400, "agrees"), (0, 50, "disagrees"), (5, 10, "unsettled"), (0, 0, "unsettled")],
)
def test_a_reading_agrees_if_its_whole_interval_does(successes, trials, expected):
    assert agreement(wilson(successes, trials), (0.35, 0.65)) == expected


@pytest.mark.parametrize(
    ("curves", "expected"),
    [
        (["high"], "reproduced"),
        (["low"], "not reproduced"),
        (["high", "open"], "inconclusive"),
        (["low", "open"], "inconclusive"),
        (["high", "never run"], "inconclusive"),
        (
            ["low", "high", "open"],
            "depends on the set-up. It holds for: high. It does not for: low",
        ),
    ],
)
def test_every_reading_counts_in_the_verdict(curves, expected):
    assert verdict(claim_on(curves), SUMMARY) == expected


def test_a_mixed_outcome_over_a_range_is_partly():
    assert verdict(claim_on(["high", "low"], is_range=True), SUMMARY).startswith("partly. It holds")


def test_our_own_variants_decide_nothing():
    assert verdict(claim_on(["high"], shown=["low", "open"]), SUMMARY) == "reproduced"


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        (100, 198, "agrees"),
        (20, 120, "disagrees"),
        (198, 198, "unsettled"),
        (200, 192, "unsettled"),
    ],
)
def test_tends_to_1_needs_a_rise_and_a_high_end(first, last, expected):
    rows = pd.DataFrame({"curve": "c", "n": [10, 1000], "trials": 200, "successes": [first, last]})
    assert agreement(success_after_rise("c", rows), (0.9, 1.0)) == expected


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ([400, 300, 100, 0], "agrees"),
        ([100, 0, 0, 0], "disagrees"),
        ([400, 400, 400, 400], "disagrees"),  # its 50% point lies beyond the grid
    ],
)
def test_similar_means_alike_50_percent_points(other, expected):
    curves = {"TSPR": [400, 400, 300, 100, 0], "other": [400, *other]}
    rows = pd.DataFrame(
        {"curve": curve, "n": 64, "k": k, "trials": 400, "successes": count}
        for curve, counts in curves.items()
        for k, count in zip([2, 4, 8, 10, 20], counts, strict=True)
    )
    assert agreement(ratio_to("other", rows), (0.8, 1.25)) == expected


def test_the_gap_is_taken_over_the_shared_k_and_at_the_given_tolerance():
    rows = pd.DataFrame(
        {
            "curve": ["TSPR", "TSPR", "flat", "flat", "flat"],
            "n": 64,
            "k": [2, 4, 2, 4, 8],
            "trials": 100,
            "within_0.01": [100, 20, 40, 40, 0],
            "within_0.1": [100, 20, 90, 90, 0],
        }
    )
    assert gap_to("flat", rows, tolerance=0.01).value == pytest.approx(0.2)
    assert gap_to("flat", rows, tolerance=0.1).value == pytest.approx(-0.3)
