"""`tune`, and a user's method on the crystal benchmark."""

import json
from pathlib import Path

import numpy as np
import pytest
from study_configs import checked_experiments, own_config, run_own

from sparsephase.signals import simulation
from sparsephase.study.published.record import key_of_row
from sparsephase.study.replay import replay
from sparsephase.study.trials.own_imports import forget_own_modules
from sparsephase.study.trials.parts import draw
from sparsephase.study.trials.points import SourcesPoint

# It notes what it sees, and is right only for rho = 2.
MINE = """
import sparsephase as sp

def solve(a, rho):
    with open("seen.txt", "a") as seen:
        print(rho, a[0], file=seen)
    assert rho != 3
    return sp.recover(a).signal * rho / 2
"""
CURVE = {"method": "mine.py:solve", "tune": {"rho": [1, 2, 3]}}
GRID = [{"n": 32, "k": 3}]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    forget_own_modules()


@pytest.mark.parametrize("from_file", [False, True])
def test_the_best_value_is_chosen_on_signals_that_no_test_has(rng, from_file):
    np.save("signals.npy", np.pad(rng.uniform(1, 2, (6, 4)) * [1, 1, 0, 1], [(0, 0), (0, 28)]))
    signal = {"signal": {"file": "signals.npy"}, "trials": 50} if from_file else {"trials": 4}
    trials = run_own(grid=GRID, curves={"Mine": CURVE}, **signal)
    assert trials.outcome.tolist() == 4 * ["success"] and set(trials.curve) == {"Mine"}
    assert set(trials.options) == {'{"rho": 2}'} and set(trials.tuned) == {'{"rho": [1, 2, 3]}'}

    seen = np.loadtxt("seen.txt")
    (tuned_on, tested_on), count = (seen[:-4, 1], seen[-4:, 1]), 2 if from_file else 4
    assert len(set(tuned_on)) == count and not set(tuned_on) & set(tested_on)
    tried = json.loads(next(Path("results").glob("*.json")).read_text())["tried"]
    counts = [(each["successes"], each["unfinished"]) for each in tried]
    assert counts == [(0, 0), (count, 0), (0, count)]

    row = trials.iloc[0].to_dict()
    assert len(replay(row)[1].values) == 3
    (curve,) = checked_experiments(own_config(grid=GRID, curves={"Mine": CURVE}, **signal))[
        "own"
    ].curves
    assert key_of_row(row) == curve.key_of_trial(next(iter(curve.trials)), 0)


def test_trials_of_another_choice_are_refused(monkeypatch):
    run_own(grid=GRID, curves={"Mine": CURVE})
    monkeypatch.setattr("sparsephase.study.tables.tuning.min", max, raising=False)
    with pytest.raises(ValueError, match="other options than the tuning has now chosen"):
        run_own(grid=GRID, curves={"Mine": CURVE})


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        (CURVE | {"options": {"rho": 1}}, "rho cannot be tuned"),
        (CURVE | {"tune": {"rho": [1], "sigma": [1]}}, "unexpected keyword argument 'sigma'"),
        ({"method": "prgamp", "told": ["sparsity"], "tune": {"noise_share": [0.1, 2]}}, "not 2"),
    ],
)
def test_a_bad_tuning_is_refused_before_any_job(curve, cause):
    with pytest.raises(ValueError, match=cause):
        checked_experiments(own_config(grid=GRID, curves={"Mine": curve}))


def test_an_own_method_runs_on_the_crystal_benchmark():
    block = {"scene": "crystal", "n": 64, "dimensions": 2, "k": 30, "grade": "E"}
    truth = draw(0, SourcesPoint(**block), 0)
    atoms = truth.support.reshape(-1, 2)
    image = np.fft.ifftn(simulation.field(atoms, truth.values, (64, 64))).real
    np.savez("answers.npz", atoms=atoms, image=image, noise=image[::-1, ::-1].T ** 2)
    Path("mine.py").write_text(
        "import numpy as np\ndef solve(power, count, which):\n"
        "    assert power.shape == (64, 64) and count == 30\n"
        "    return np.load('answers.npz')[which]\n"
    )
    curve = {"method": "mine.py:solve", "takes": "power", "told": ["count"]}
    curve["sweep"] = {"which": ["image", "atoms", "noise"]}
    trials = run_own(grid=[block], trials=1, curves={"Mine": curve})
    assert trials.outcome.tolist() == ["success", "success", "failure"]
