"""Tests of study/tables/claims.py: the verdicts on the paper's claims."""

import pandas as pd
import pytest

from sparsephase.study.tables import statistics
from sparsephase.study.tables.claims import CLAIMS, verdict


@pytest.mark.parametrize(
    ("successes", "trials", "expected"),
    [
        (200, 400, "reproduced"),
        (0, 50, "not reproduced"),
        (5, 10, "inconclusive"),
        (0, 0, "inconclusive"),
    ],
)
def test_the_rule_for_verdicts(successes, trials, expected):
    assert verdict(statistics.wilson(successes, trials), (0.35, 0.65)) == expected


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        ([400, 300, 100, 0], "reproduced"),
        ([100, 0, 0, 0], "not reproduced: TSPR beats the claim"),
        ([400, 400, 400, 400], "not reproduced"),  # its 50% point lies beyond the grid
    ],
)
def test_similar_means_alike_50_percent_points(other, expected):
    curves = {"TSPR": [400, 400, 300, 100, 0], "log-det, no hints": [400, *other]}
    rows = pd.DataFrame(
        {"curve": curve, "n": 64, "k": k, "trials": 400, "successes": count}
        for curve, counts in curves.items()
        for k, count in zip([2, 4, 8, 10, 20], counts, strict=True)
    )
    (claim,) = [claim for claim in CLAIMS if claim.experiment == "fig4_sdp"]
    assert verdict(claim.measure(rows), claim.accepted) == expected
