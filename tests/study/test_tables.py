"""Tests of study/tables: reading and writing tables, and the statistics of success rates."""

import numpy as np
import pandas as pd
import pytest

from sparsephase.study.tables import statistics
from sparsephase.study.tables.summary import read_table, write_csv


def test_tables_of_another_format_version_are_refused(tmp_path):
    (tmp_path / "summary.csv").write_text("n,format_version\n5,2\n")
    with pytest.raises(ValueError, match="format version 2"):
        read_table(tmp_path / "summary.csv")


def test_labels_that_look_like_numbers_or_blanks_are_read_back_as_written(tmp_path):
    labels = ["None", "NA", "-3 dB", "'-3 dB", "=1+1", "007", "nan", "'quoted'"]
    write_csv(pd.DataFrame({"curve": labels, "error": np.nan}), tmp_path / "summary.csv")
    table = read_table(tmp_path / "summary.csv")
    assert table.curve.tolist() == labels and table.error.isna().all()


def test_wilson_follows_its_formula():
    z, p, n = 1.959964, 0.3, 50
    half = z * np.sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    expected = (p + z**2 / (2 * n) + np.array([-half, half])) / (1 + z**2 / n)
    found = statistics.wilson(15, 50)
    np.testing.assert_allclose([found.low, found.high], expected, rtol=1e-6)


def test_newcombe_matches_his_published_example():
    """56/70 against 48/80, by method 10 of Newcombe, Statistics in Medicine 17 (1998), 873."""

    def row(successes, trials):
        found = statistics.wilson(successes, trials)
        return pd.DataFrame(
            [{"n": 1, "k": 1, "rate": found.value, "ci_low": found.low, "ci_high": found.high}]
        )

    gap = statistics.difference(row(56, 70), row(48, 80))
    assert (gap.value, gap.low, gap.high) == pytest.approx((0.2, 0.0524, 0.3339), abs=5e-5)


@pytest.mark.parametrize(
    ("k", "rates", "crossing"),
    [
        ([40, 160, 640, 2000, 4000, 5000], [1, 1, 1, 1, 0.9, 0.1], 4472),  # after a long plateau
        ([4, 8, 12, 14, 16, 24], [0.4, 0.9, 0.8, 0.6, 0.4, 0], 15),  # also below a half at first
        ([10, 20, 40], [0.7, 0.5, 0.1], 20),
    ],
)
def test_the_half_point_is_where_a_known_curve_crosses(k, rates, crossing):
    rows = pd.DataFrame({"n": 9999, "k": k, "trials": 100, "successes": 100 * np.array(rates)})
    found = statistics.half_point(rows)
    assert found.value == pytest.approx(crossing, rel=0.01) and found.low < crossing < found.high


def test_the_exponent_of_a_known_power_law_is_found(rng):
    rows = pd.DataFrame(
        {"n": n, "k": round(f * n**0.4), "trials": 200}
        for n in (10**4, 10**5, 10**6)
        for f in (0.7, 0.9, 1.1, 1.4)
    )
    rows["successes"] = rng.binomial(200, 1 / (1 + (rows.k / rows.n**0.4) ** 8))
    rows["rate"] = rows.successes / 200
    slope = statistics.exponent(rows)
    assert slope.low < 0.4 < slope.high < slope.low + 0.04
    assert statistics.half_point(rows[rows.n == 10**5]).value == pytest.approx(100, rel=0.04)
    assert np.isnan(statistics.half_point(rows[rows.rate > 0.6]).value)
