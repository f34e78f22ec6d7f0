"""A researcher's own function or command, through the real DAG."""

import re
import shutil
import sys
from pathlib import Path

import pytest
from checkouts import TRIALS, Checkout

from sparsephase.study.replay import replay

pytestmark = pytest.mark.usefixtures("warm")

# Two spikes have a closed form. Other sparsities go wrong, each in its own way.
OCTAVE = """
files = argv();
load(files{1});
assert(numel(power) == 2 * numel(a) && abs(mean(power) - a(1)) < 1e-9 && half == 1 / 2);
[~, lag] = max(abs(a(2:end)));
x = zeros(size(a));
x(1) = sqrt(a(1) * half + sqrt(a(1)^2 / 4 - a(lag + 1)^2));
x(lag + 1) = a(lag + 1) / x(1);
if sparsity == 3, x = ones(2); end
if sparsity == 4, error("it broke"); end
if sparsity == 5, pid = getpid(); save("-ascii", "-double", "pid.txt", "pid"); pause(600); end
save("-v7", files{2}, "x");
"""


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
    listed = re.search(r"own, Bad: 3 errors in 3 trials\n +IndexError: .*\n +see (\S+)\n$", output)
    log = (tmp_path / listed[1]).read_text()
    assert "about to fail" in log and "return a[len(a)]" in log and "own, Mine" not in output
    assert checkout.outcomes().outcome.tolist() == 3 * ["error"] + 3 * ["success"]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    assert len(replay(checkout.outcomes().iloc[-1].to_dict())[1].values) == 3
    (tmp_path / "helper.py").write_text("find = lambda a: 0 * a\n")
    assert {rule for rule in checkout.run(TRIALS, **config) if "run_" in rule} == {"run_own_mine"}
    assert set(checkout.outcomes().query("curve == 'Mine'").outcome) == {"failure"}


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_a_command_in_octave(tmp_path):
    checkout = Checkout(tmp_path)
    (tmp_path / "theirs.m").write_text(OCTAVE)
    curve = {"command": "octave --quiet theirs.m {input} {output}", "told": ["sparsity"]}
    entry = {"trials": 1, "grid": [{"n": 30, "k": [2, 3, 4, 5]}]}
    entry["curves"] = {"Theirs": curve | {"options": {"half": 0.5}}}
    checkout.run(TRIALS, only="own", timeout=6, experiments={"own": entry})
    trials = checkout.outcomes()
    assert trials.outcome.tolist() == ["success", "error", "crash", "timeout"]
    assert "(2, 2)" in trials.message[1] and "it broke" in trials.message[2]
    if sys.platform == "linux":  # gone, or at most not yet reaped
        state = Path(f"/proc/{int(float((tmp_path / 'pid.txt').read_text()))}/stat")
        assert not state.exists() or ") Z " in state.read_text()


def test_an_own_method_on_exact_samples(tmp_path):
    checkout = Checkout(tmp_path)
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def solve(power, count):\n"
        "    d = np.diff(power)\n"
        "    return [0, np.arccos((d[0] + d[2]) / d[1] / 2) / 2 / np.pi]\n"
    )
    entry = {"grid": [{"scene": "samples", "n": 20, "k": [2, 3]}]}
    entry["curves"] = {"Mine": {"method": "mine.py:solve", "told": ["count"]}}
    checkout.run(TRIALS, only="own", experiments={"own": entry})
    assert checkout.outcomes().outcome.tolist() == 3 * ["success"] + 3 * ["failure"]
