"""Tests of the sample and the two rules of `make verify`, on published and on invented trials."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from sparsephase.study.planning.config import load_config
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.published.record import published_provenance
from sparsephase.study.trials.methods.catalogue import BY_NAME
from sparsephase.study.verification.cases import Case, Outcome, trial_cases
from sparsephase.study.verification.comparison import statistical, trial_by_trial
from sparsephase.study.verification.sampling import sample

ROOT = Path(__file__).parents[2]
SUCCESS = Outcome(frozenset({"success"}), {"error": 0.01})
FAILURE = Outcome()


def curve_of(*successes, trials=40):
    """Invent a published curve with one point for each of these counts of successes."""
    return [
        Case(
            experiment="e",
            curve="c",
            method="m",
            point=f"{point}",
            name=f"{point} {trial}",
            published=SUCCESS if trial < count else FAILURE,
            replay=Outcome,
            seconds=0.1,
        )
        for point, count in enumerate(successes)
        for trial in range(trials)
    ]


@pytest.fixture(scope="module")
def published():
    """Return the cases of each curve of the published results."""
    files = [ROOT / f"config/{name}.yaml" for name in ("experiments", "paper")]
    curves, provenance = defaultdict(list), published_provenance(ROOT / "results/paper")
    for experiment in experiments(load_config(files, {"public_data": "data"})).values():
        cases, mismatches = trial_cases(ROOT / "results/paper", experiment, provenance)
        assert not mismatches, f"{experiment.name} must be published again"
        for case in cases:
            curves[experiment.name, case.curve].append(case)
    return list(curves.values())


@pytest.mark.xdist_group("published cases")
@pytest.mark.parametrize("seed", range(3))
def test_the_smallest_sample_exposes_any_method_that_always_fails(published, seed):
    exposed = set()
    for cases in published:
        chosen = sample(cases, 0.01, np.random.default_rng(seed))
        rule = (
            trial_by_trial
            if BY_NAME[cases[0].method].is_deterministic
            else partial(statistical, published=cases)
        )
        if rule([(case, FAILURE) for case in chosen]):
            exposed.add(cases[0].method)
    # The plain relaxation hardly ever succeeds, as the paper says: it has no successes to lose.
    assert exposed >= set(BY_NAME) - {"relaxation"}


def test_the_seed_chooses_a_sample_within_the_budget_from_every_point():
    cases = curve_of(40, 20, 0)
    first, again, other = (sample(cases, 1.25, np.random.default_rng(seed)) for seed in (0, 0, 1))
    assert first == again != other
    assert len({case.name for case in first}) == len(first) == 12
    assert {case.point for case in first} == {"0", "1", "2"}


def test_fresh_draws_seldom_fail_the_statistical_rule_and_a_worse_method_does(rng):
    def alarms(rates_now):
        """Count how many of 100 curves differ, when replayed with these rates of success."""
        count = 0
        for _ in range(100):
            cases = curve_of(*rng.binomial(40, [0.98, 0.7, 0.3]))
            replayed = [
                (case, SUCCESS if rng.random() < rates_now[int(case.point)] else FAILURE)
                for case in cases
            ]
            count += bool(statistical(replayed, cases))
        return count

    assert alarms([0.98, 0.7, 0.3]) <= 2
    assert alarms([0.7, 0.3, 0.05]) >= 95


@pytest.mark.parametrize(
    ("now", "is_strictly_same", "is_statistically_same"),
    [
        (SUCCESS, True, True),
        (replace(SUCCESS, errors={"error": 0.012}), False, True),
        (replace(SUCCESS, errors={"error": 0.03}), False, False),
        (replace(SUCCESS, marks=frozenset({"success", "ambiguous"})), False, False),
        (Outcome(ending="timeout"), False, False),
    ],
)
def test_what_each_rule_compares(now, is_strictly_same, is_statistically_same):
    cases = curve_of(40)
    replayed = [(case, now) for case in cases[:5]]
    assert (not trial_by_trial(replayed)) == is_strictly_same
    assert (not statistical(replayed, cases)) == is_statistically_same


def test_one_crash_is_a_difference_but_one_lost_success_is_not():
    cases = curve_of(30)
    others = [(case, case.published) for case in cases[1:]]
    assert not statistical([(cases[0], FAILURE), *others], cases)
    assert statistical([(cases[0], Outcome(ending="crash")), *others], cases)
