"""McNemar's test, the ranking, and their tables."""

from math import comb

import numpy as np
import pandas as pd
import pytest
from study_configs import trial_rows

from sparsephase.study.tables.comparisons import _test, comparisons, gap_of_pairs, holm
from sparsephase.study.tables.later_columns import with_later_columns
from sparsephase.study.tables.ranking import ranking
from sparsephase.study.tables.summary import summarise
from sparsephase.study.tables.typesetting import as_latex, as_markdown

WORDS = {"1": "success", "0": "failure", "x": "crash"}


def trials_of(curves, **columns):
    """Each curve maps k to its outcomes, such as "110x"."""
    rows = [
        trial_rows(outcome=[WORDS[each] for each in outcomes], curve=name, k=k, seconds=1.0)
        for name, points in curves.items()
        for k, outcomes in points.items()
    ]
    table = with_later_columns(pd.concat(rows, ignore_index=True)).assign(**columns)
    return table.assign(method=np.where(table.curve == "Mine", "mine.py:solve", "rrr"))


def test_pairs_are_counted_on_the_signals_that_both_ran():
    curves = {"A": {4: "11111110", 8: "1x0"}, "B": {4: "1000001", 8: "011", 9: "11"}, "C": {5: "1"}}
    (row,) = comparisons(trials_of(curves)).to_dict("records")
    assert [row[name] for name in ("curve", "other", "trials")] == ["A", "B", 10]
    assert [row[name] for name in ("wins", "losses", "unfinished")] == [6, 2, 1]
    assert row["p_value"] == pytest.approx(2 * sum(comb(8, i) for i in range(3)) / 2**8)
    assert row["gap_low"] < row["gap"] == 0.4 < row["gap_high"]


def test_holm_corrects_within_an_experiment():
    assert holm(np.array([0.04, 0.01, 0.03, 0.5])) == pytest.approx([0.09, 0.04, 0.09, 0.5])
    curves = {"A": {4: 8 * "1"}, "B": {4: 8 * "0"}, "C": {4: 8 * "0"}}
    both = pd.concat([trials_of(curves, experiment=name) for name in "ef"])
    assert comparisons(both).p_holm.tolist() == pytest.approx(2 * [3 / 128, 3 / 128, 1])


@pytest.mark.parametrize("signals", [12, 200])
def test_equal_methods_are_told_apart_no_more_often_than_the_level(rng, signals):
    """Each signal has a hardness of its own, which both methods meet."""
    runs, tests = 500, []
    for _ in range(runs):
        solved = rng.random((signals, 2)) < rng.beta(0.5, 0.5, (signals, 1))
        tests.append(_test(np.where(solved, "success", "failure")))
    allowed = 0.05 + 2 * np.sqrt(0.05 * 0.95 / runs)
    assert np.mean([each["p_value"] < 0.05 for each in tests]) <= allowed
    assert np.mean([not each["gap_low"] <= 0 <= each["gap_high"] for each in tests]) <= allowed


def test_the_interval_covers_a_true_gap_and_is_no_wider_than_it_must_be(rng):
    gaps = [gap_of_pairs(*rng.multinomial(100, [0.25, 0.1, 0.65])[:2], 100) for _ in range(500)]
    assert 0.92 < np.mean([each.low <= 0.15 <= each.high for each in gaps]) < 0.98


def test_the_ranking_goes_by_reach_and_tests_against_the_own_curve():
    full, half, none = 20 * "1", 10 * "10", 20 * "0"
    curves = {
        "Weak": {4: none, 8: none, 16: none},
        "Mine": {4: full, 8: half, 16: none},
        "Unsure": {4: "1" + half[:-1], 8: none, 16: none},
        "Strong": {4: full, 8: full, 16: full},
        "Alike": {4: full, 8: half[::-1], 16: none},
    }
    trials = trials_of(curves, told="noise sparsity")
    ranked = ranking(summarise(trials), trials, {})
    cells = ranked.cells().set_index("Method")
    assert cells.index.tolist() == ["Strong", "Mine", "Alike", "Unsure", "Weak"]
    reach = cells["Reach [95%]"]
    assert [reach.Strong, reach.Weak, reach.Mine[:5]] == ["≥ 16", "< 4", "8.0 ["]
    assert "[< 4, " in reach.Unsure and set(cells.Told) == {"noise, k"}
    assert cells["Won:lost"].tolist() == ["30:0", "", "10:10", "0:19", "0:30"]
    assert ranked.standings() == [
        "Mine is",
        "  significantly ahead of Unsure; Weak",
        "  significantly behind Strong",
        "  not told apart from Alike",
    ]


def test_each_problem_heads_its_rows_in_latex():
    cells = pd.DataFrame({"Problem": ["a & b", "a & b", "c"], "Method": [*"xyz"], "p": [*"123"]})
    assert [" ".join(line.split()) for line in as_latex(cells, []).splitlines()[5:-2]] == [
        r"\multicolumn{2}{l}{\emph{a \& b}} \\",
        r"x & 1 \\",
        r"y & 2 \\",
        r"\midrule \multicolumn{2}{l}{\emph{c}} \\",
        r"z & 3 \\",
    ]


def test_names_are_escaped():
    cells = pd.DataFrame({"Method": ["[a]_b & 5% #1 |x| $λ₁$ {\\y} *z*\n<b>"], "p": ["< 1"]})
    row = as_latex(cells, ["a\nnote"]).splitlines()[-3]
    assert row.startswith(r" {[}a{]}\_b \& 5\% \#1 \textbar{}x\textbar{} \$$\lambda$")
    assert r"\textsubscript{1}\$ \{\textbackslash{}y\} {*}z{*} \ensuremath{<}b" in row
    assert "% a note\n" in as_latex(cells, ["a\nnote"])
    row = as_markdown(cells, []).splitlines()[2]
    assert row.startswith(r"| [a]\_b \& 5% #1 \|x\| \$λ₁\$ {\\y} \*z\* \<b> | < 1 ")
