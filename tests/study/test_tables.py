"""Tests of study/tables: reading and writing tables, and the statistics of success rates."""

import numpy as np
import pandas as pd
import pytest
from study_configs import trial_rows

from sparsephase.study.running.storage import write_rows
from sparsephase.study.tables import statistics
from sparsephase.study.tables.labels import footnote
from sparsephase.study.tables.summary import read_table, summarise, unfinished_curves, write_csv


def test_tables_of_another_format_version_are_refused(tmp_path):
    (tmp_path / "summary.csv").write_text("n,format_version\n5,2\n")
    with pytest.raises(ValueError, match="format version 2"):
        read_table(tmp_path / "summary.csv")


def test_labels_that_look_like_numbers_or_blanks_are_read_back_as_written(tmp_path):
    labels = ["None", "NA", "-3 dB", "'-3 dB", "=1+1", "007", "nan", "'quoted'"]
    write_csv(pd.DataFrame({"curve": labels, "error": np.nan}), tmp_path / "summary.csv")
    table = read_table(tmp_path / "summary.csv")
    assert table.curve.tolist() == labels and table.error.isna().all()


@pytest.mark.parametrize(
    ("outcome", "status", "wrong_support", "wrong"),
    [
        ("success", "recovered", False, 0),
        ("success", "recovered", True, 1),
        ("failure", "recovered", False, 1),
        ("failure", "ambiguous", True, 0),
    ],
)
def test_wrong_counts_each_way_in_which_recovered_is_untrue(outcome, status, wrong_support, wrong):
    trials = trial_rows(outcome=[outcome], status=status, wrong_support=wrong_support)
    assert summarise(trials).wrong.tolist() == [wrong]


def test_each_column_of_the_summary_follows_its_definition():
    nan = np.nan
    trials = trial_rows(
        outcome=["success", "success", "failure", "failure", "failure", "timeout"],
        status=["recovered", "ambiguous", "recovered", "failed", "failed", ""],
        error=[1e-4, 1e-3, 0.05, 0.1, 1.0, nan],
        lifted_error=[1, 2, 6, nan, nan, nan],
        frobenius_error=[2, 3, 7, nan, nan, nan],
        seconds=[2, 1.2345, 3, 4, 10, nan],
        iterations=[10, 20, 30, 40, 100, nan],
        bound=[0.1, 0.1, 0.1, 0.1, 0.6, nan],
        covered=[1, 1, 1, 0.5, 0, nan],
        periodic=[True, False, True, True, False, False],
        inaccurate=[False, False, True, False, False, False],
        solver=["SCS", "", "CLARABEL", "SCS", "", ""],
        peak_mb=[5, 9, 7, 7, 7, nan],
    )
    row = summarise(trials).iloc[0]
    expected = {
        **{"trials": 6, "successes": 2, "failures": 3, "errors": 0, "crashes": 0, "timeouts": 1},
        **{"rate": 1 / 3, "ci_low": 0.096771, "ci_high": 0.700007, "inaccurate": 1},
        **{"recovered": 2, "recovered_max_error": 0.05, "ambiguous": 1, "wrong": 1},
        **{"within_0.001": 1, "within_0.01": 2, "within_0.1": 3, "peak_mb": 9},
        **{"error": 0.05, "error_low": 1e-4, "error_high": 1, "bound": 0.1, "covered": 0.7},
        **{"periodic": 3, "periodic_successes": 1, "lifted_trials": 3, "iterations": 40},
        **{
            "lifted_error": 2,
            "lifted_error_max": 6,
            "frobenius_error": 3,
            "frobenius_error_max": 7,
        },
        **{"seconds": 3, "mean_seconds": 4.0469, "mse": -6.935746, "mse_bound": -10.9691},
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert row.mse_low < row.mse < row.mse_high < 0
    assert (row.success_seconds, row.solver) == ("1.23 2", "CLARABEL SCS")


def test_the_summary_has_a_row_for_each_point_in_the_order_of_the_trials():
    trials = trial_rows(outcome=["success"] * 3, k=[5, 3, 5], snr=None, error=0.0)
    summary = summarise(trials)
    assert summary[["k", "trials"]].values.tolist() == [[5, 2], [3, 1]] and summary.mse.isna().all()


def test_the_summary_records_the_seed_and_flags_an_overrun():
    trials = trial_rows(outcome=["success"] * 3, seconds=[0.5, 0.6, 0.62], seed=7)
    summary = summarise(trials.assign(options='{"time_limit": 0.5}'))
    assert (summary.seed[0], summary.overruns[0], summarise(trials).overruns[0]) == (7, 1, 0)
    assert "0.5 s of processor time. c overran its time in 1 trial." in footnote(summary)


def test_twenty_of_the_times_of_successes_are_kept():
    trials = trial_rows(outcome=["success"] * 100, seconds=np.arange(100.0, 0, -1))
    assert summarise(trials).success_seconds[0] == " ".join(map(str, range(5, 101, 5)))


def test_unfinished_trials_are_listed_by_curve(tmp_path):
    trials = trial_rows(
        outcome=["crash", "error", "crash", "failure", "success", "timeout"],
        curve=["z", "z", "z", "z", "fine", "a"],
        message=["first", "second", "", "", "", "late"],
        log=["logs/e/z.log", "logs/e/z.log", "logs/e/y.log", "", "", ""],
    )
    write_rows(tmp_path / "trials.parquet", trials.to_dict("records"))
    assert unfinished_curves(tmp_path / "trials.parquet", "logs", "my results") == [
        *("e, z: 1 error, 2 crashes in 4 trials", "    first", "    see logs/e/z.log"),
        "    to run them again, repeat your command after: "
        "rm 'my results/e/z.parquet' 'my results/e/y.parquet'",
        *("e, a: 1 timeout in 1 trials", "    late"),
    ]


def test_a_table_keeps_ten_digits(tmp_path):
    write_csv(pd.DataFrame({"error": [1 / 3]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == "error,format_version\n0.3333333333,1\n"


def test_the_interval_of_a_mean_is_about_two_standard_errors(rng):
    sample = rng.standard_normal(400)
    found = statistics.mean(np.r_[sample, np.nan])
    ends = sample.mean() + np.array([-1.96, 1.96]) * sample.std() / 20
    assert found.value == sample.mean() and (found.low, found.high) == pytest.approx(ends, abs=0.01)
    assert found == statistics.mean(sample) and np.isnan(statistics.mean(np.array([np.nan])).value)


@pytest.mark.parametrize(
    ("count", "ranks"), [(5, (1, 5)), (9, (2, 8)), (20, (6, 15)), (100, (40, 61))]
)
def test_the_interval_of_a_median_has_the_ranks_of_the_sign_test(count, ranks):
    found = statistics.median(np.arange(count, 0.0, -1))
    assert (found.value, found.low, found.high) == ((count + 1) / 2, *ranks)


def test_another_tolerance_gives_its_own_rate():
    rows = pd.DataFrame({"trials": [50], "successes": 1, "within_0.01": 15})
    row, found = statistics.at_tolerance(rows, 0.01).iloc[0], statistics.wilson(15, 50)
    assert (row.successes, row.tolerance, row.rate) == (15, 0.01, 0.3)
    assert (row.ci_low, row.ci_high) == (found.low, found.high)


def test_a_curve_that_stays_high_has_only_a_lower_end_for_its_half_point():
    found = statistics.half_point(
        pd.DataFrame({"n": 9, "k": [2, 4], "trials": 50, "successes": 50})
    )
    assert np.isnan(found.value) and (found.low, found.high) == (4, np.inf)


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
