"""A researcher's own function or command, through the real DAG."""

import re

import numpy as np
import pytest
from checkouts import TRIALS, Checkout

from sparsephase.study.replay import replay

pytestmark = pytest.mark.usefixtures("warm")


def test_an_edit_to_a_helper_reruns_its_trials_and_errors_are_shown(tmp_path, monkeypatch):
    checkout = Checkout(tmp_path)
    (tmp_path / "helper.py").write_text(
        "import sparsephase as sp\nfind = lambda a: sp.recover(a).signal\n"
    )
    (tmp_path / "mine.py").write_text("from helper import find\ndef solve(a): return find(a)\n")
    (tmp_path / "bad.py").write_text(
        "def solve(a):\n    print('about to fail')\n    return a[len(a)]\n"
    )
    curves = {"Mine": {"method": "mine.py:solve"}, "Bad": {"method": "bad.py:solve"}}
    config = {
        "only": "own",
        "experiments": {"own": {"grid": [{"n": 64, "k": 3}], "curves": curves}},
    }
    output = checkout.start(TRIALS, **config).communicate()[0]
    listed = re.search(
        r"own, Bad: 3 errors in 3 trials\n +IndexError: .*\n +see (\S+)\n.*: rm (\S+)\n$", output
    )
    log = (tmp_path / listed[1]).read_text()
    assert "about to fail" in log and "return a[len(a)]" in log and "own, Mine" not in output
    assert checkout.outcomes().outcome.tolist() == 3 * ["error"] + 3 * ["success"]

    monkeypatch.chdir(tmp_path)
    assert len(replay(checkout.outcomes().iloc[-1].to_dict())[1].values) == 3
    (tmp_path / "helper.py").write_text("find = lambda a: 0 * a\n")
    (tmp_path / listed[2]).unlink()
    rules = checkout.run(TRIALS, **config)
    assert sorted(rule for rule in rules if "run_" in rule) == ["run_own_bad", "run_own_mine"]
    assert set(checkout.outcomes().query("curve == 'Mine'").outcome) == {"failure"}


def test_a_table_does_not_pass_for_current_after_its_new_scores_failed(tmp_path):
    checkout = Checkout(tmp_path)
    entry = {"grid": [{"n": 64, "k": 3}], "curves": {"T": {"method": "tspr"}}}
    config = {"only": "own", "experiments": {"own": entry}}
    figure = "paper_figures/test/own.png"
    checkout.run(figure, TRIALS, **config)
    works, fails = "    write_rows(path, rows", "    1 / 0; write_rows(path, rows"
    checkout.edit("study/tables/scores.py", works, fails)
    output = checkout.start(figure, "--logger", "sparsephase", seed=1, **config).communicate()[0]
    assert "Error in rule score" in output and "ZeroDivisionError" in output
    assert "aggregate" in checkout.run(TRIALS, "--dry-run", seed=1, **config)
    assert "plot" in checkout.run(figure, "--dry-run", seed=1, **config)


def test_a_failed_write_of_the_instances_misleads_no_later_run(tmp_path):
    checkout = Checkout(tmp_path)
    entry = {"signal": {"file": "signals.npy"}, "grid": [{"n": 4, "k": 3}]}
    config = {"only": "own", "experiments": {"own": entry | {"curves": {"T": {"method": "tspr"}}}}}
    for last in (3, 4):
        np.save(tmp_path / "signals.npy", [[1, 2, 0, last]])
        checkout.run(TRIALS, **config)
    np.save(tmp_path / "signals.npy", [[1, 2, 0, 3]])
    works, fails = "    write_groups(path, groups, header)", "    raise OSError('disk full')"
    checkout.edit("study/trials/instance_files.py", works, fails)
    assert "disk full" in checkout.start(TRIALS, **config).communicate()[0]
    checkout.edit("study/trials/instance_files.py", fails, works)
    assert "run_tspr" not in checkout.run(TRIALS, **config)
    assert checkout.outcomes().outcome.tolist() == ["success"]
