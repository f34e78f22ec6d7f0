"""The rule for verdicts, and the numbers that it judges."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pandas as pd
import pytest
from study_configs import ROOT, trial_rows

from sparsephase.study.tables import claim_measures as measures
from sparsephase.study.tables.claims_page import write_claims
from sparsephase.study.tables.statistics import Interval, wilson
from sparsephase.study.tables.verdicts import Claim, Reading, agreement, verdict

# Intervals that lie inside the accepted range from 0.4 to 0.6, to either side, or across an end.
MEASURED = {
    "in": Interval(0.5, 0.4, 0.6),
    "low": Interval(0.1, 0, 0.39),
    "high": Interval(0.8, 0.61, 1),
    "lowish": Interval(0.3, 0.2, 0.4),
    "highish": Interval(0.7, 0.6, 0.8),
    "never run": Interval(),
}


def verdict_on(labels, shown=(), accepted=(0.4, 0.6), **more):
    readings = [Reading(label, "e", None, decides=label in labels) for label in [*labels, *shown]]
    claim = Claim("I", "It works half of the time", "success", accepted, readings, **more)
    return verdict(claim, [MEASURED[reading.label] for reading in readings])


def curves(tspr, other, k=4):
    """The trials of TSPR with its SDP, and of another curve, from whether each succeeded."""
    rows = [
        trial_rows(
            outcome=np.where(solved, "success", "failure"), k=np.resize(k, len(solved)), **own
        )
        for solved, own in [
            (tspr, {"curve": "TSPR", "method": "tspr", "options": '{"values": "sdp"}'}),
            (other, {"curve": "other"}),
        ]
    ]
    return pd.concat(rows, ignore_index=True)


@pytest.mark.parametrize(
    ("successes", "trials", "expected"),
    [(200, 400, "agrees"), (0, 50, "disagrees"), (5, 10, "unsettled"), (0, 0, "unsettled")],
)
def test_a_reading_agrees_if_its_whole_interval_does(successes, trials, expected):
    assert agreement(wilson(successes, trials), (0.35, 0.65)) == expected


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["in"], "reproduced"),
        (["low"], "not reproduced"),
        (["in", "lowish"], "inconclusive"),
        (["low", "lowish"], "inconclusive"),
        (["high", "highish"], "inconclusive"),
        (["in", "never run"], "inconclusive"),
        (["low", "high"], "depends on the set-up. Below the claim: low. Above the claim: high"),
        (["low", "highish"], "depends on the set-up. Below the claim: low. Unsettled: highish"),
        (
            ["in", "low", "lowish", "highish"],
            "depends on the set-up. It holds for: in. Below the claim: low. "
            "Unsettled: lowish; highish",
        ),
    ],
)
def test_every_reading_counts_in_the_verdict(labels, expected):
    assert verdict_on(labels) == expected


def test_a_mixed_outcome_over_a_range_is_partly():
    partly = "partly. It holds for: in. It does not for: low; high"
    assert verdict_on(["in", "low", "lowish", "high"], is_range=True) == partly
    assert verdict_on(["low", "high"], is_range=True) == "not reproduced"
    assert verdict_on(["in", "lowish"], is_range=True) == "inconclusive"


def test_our_own_variants_decide_nothing():
    assert verdict_on(["in"], shown=["low", "lowish"]) == "reproduced"


def test_a_claim_without_an_accepted_range_gets_no_verdict():
    assert verdict_on(["low"], accepted=None) == "no verdict"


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
    assert agreement(measures.success_after_rise("c", rows), (0.9, 1.0)) == expected


def test_a_gap_is_paired(rng):
    solved = rng.random(200) < 0.5
    same, shuffled = (
        measures.gap_to("other", curves(solved, each)) for each in (solved, solved[::-1])
    )
    assert same.value == shuffled.value == 0
    assert same.high - same.low < 0.03 and 0.16 < shuffled.high - shuffled.low < 0.23


def test_the_paired_interval_covers_the_true_gap(rng):
    """Hard signals are hard for both, and TSPR has run on more of them."""
    covered = 0
    for _ in range(100):
        ease, k = rng.random(200), [4, 8]
        gap = measures.gap_to(
            "other", curves(ease < 0.6, (ease + 0.2 * rng.random(200) < 0.6)[:80], k)
        )
        covered += gap.low <= 0.1 <= gap.high
    assert 89 <= covered <= 99


def test_many_points_without_a_success_do_not_pull_the_interval_off_the_gap():
    gap = measures.gap_to("other", curves(np.arange(4000) < 2000, [False] * 400, range(10)))
    assert gap.value == 0.5 and 0.45 < gap.low < 0.485 and 0.515 < gap.high < 0.53


def test_the_gap_is_taken_over_the_shared_k_and_at_the_given_tolerance():
    trials = curves([True] * 4, [False] * 6, [2, 4, 2, 4, 8, 8]).assign(
        error=[0] * 4 + [0.05, 0.5] * 3
    )
    assert astuple(measures.gap_to("other", trials))[::2] == (1, 1)
    assert measures.gap_to("other", trials, tolerance=0.1).value == 0.5
    assert np.isnan(measures.gap_to("absent", trials).value)


def test_our_shortcut_never_stands_in_for_the_papers_tspr():
    trials = curves([True] * 4, [False] * 4).assign(options="{}")
    assert np.isnan(measures.gap_to("other", trials).value)
    assert np.isnan(measures.ratio_to("other", trials).value)
    assert measures.gap_to("other", trials, tspr=measures.WITH_SHORTCUT).value == 1


def test_the_ratio_of_50_percent_points_is_paired(rng):
    k = np.resize([0, 4, 8, 16, 32], 2000)
    ease = rng.random(2000)
    tspr, twice = (ease < 1 / (1 + (k / half) ** 3) for half in (6, 12))
    same, halved, ahead = (
        measures.ratio_to("other", curves(tspr, other, k)) for other in (tspr, twice, k >= 0)
    )
    assert 0.98 < same.low < same.value == 1 < same.high < 1.02
    assert 0.44 < halved.low < 0.5 < halved.high < 0.56
    assert np.isnan(ahead.value) and ahead.low == 0 and 6 / 32 < ahead.high < 6.8 / 32


def test_the_measures_on_a_summary():
    rows = pd.DataFrame(
        {"n": 64, "k": [10, 40], "eta": 0.5, "trials": 100, "successes": [90, 10]}
        | {"periodic": 10, "periodic_successes": [0, 1], "frobenius_error_max": [10, 20]}
        | {"seconds": [1, 16], "seconds_low": [0.5, 8], "seconds_high": [2, 32]}
        | {"mean_seconds": [2, 5], "mean_seconds_low": 1, "mean_seconds_high": 9}
    )
    assert measures.success("k == 10", rows) == wilson(90, 100)
    assert measures.unique_if_aperiodic(rows) == wilson(99, 180)
    assert measures.unique_if_periodic(rows) == wilson(1, 20)
    assert astuple(measures.time_exponent(rows)) == pytest.approx((2, 1, 3))
    assert astuple(measures.mean_seconds("k == 40", rows)) == (5, 1, 9)
    assert astuple(measures.worst_error_over_bound("k > 0", rows)) == (0.5, 0.5, 0.5)
    assert measures.half_point_over_n(rows).value == pytest.approx(20 / 64)


def test_a_reading_gets_its_own_experiments_rows_of_the_table_that_it_needs():
    summary, trials = (pd.DataFrame({"experiment": [*names]}) for names in ("ef", "eeef"))
    reading = partial(Reading, "r", "e", len)
    assert reading().measured_in(summary, trials) == 1
    assert reading(is_paired=True).measured_in(summary, trials) == 3


def test_the_published_claims_follow_from_the_published_tables(tmp_path):
    folder = ROOT / "results/paper"
    paths = tmp_path / "claims.md", tmp_path / "claims.html"
    write_claims(folder / "summary.csv", folder / "trials.parquet", *paths)
    text, page = (path.read_text() for path in paths)
    assert text == (folder / "claims.md").read_text()
    assert not [row for row in text.splitlines() if "| Figure " in row and "inconclusive" in row]
    assert page.count("<table") == 2 and "<h2>The evidence</h2>" in page and "*" not in page
