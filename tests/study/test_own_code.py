"""A user's own code runs as its label says, and whatever it does costs only its own trial."""

import errno
import os
import shutil
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
import pytest
from study_configs import checked_experiments, own_config, run_experiment, run_own

from sparsephase.study.planning.plan import make_plan
from sparsephase.study.replay import replay
from sparsephase.study.running import storage
from sparsephase.study.tables.claims_page import write_claims
from sparsephase.study.tables.labels import footnote
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.tables.summary import aggregate, read_table
from sparsephase.study.trials import instance_files
from sparsephase.study.trials.instance_files import read_chunk, write_instances
from sparsephase.study.trials.own_imports import forget_own_modules
from sparsephase.study.trials.recipe import ChangedFile

GRID = [{"n": 64, "k": 3}]
RIGHT = "import sparsephase as sp\ndef estimate(a): return sp.recover(a).signal\n"
ONES = "def estimate(a): return 0 * a + 1\n"
ADDS_A_FOLDER = "import sys\nsys.path.append(__file__.replace('solver.py', 'lib'))\n"
RESULTS = Path("results")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forget_own_modules()


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def curves_of(*methods, **keys):
    return {method: {"method": method, **keys} for method in methods}


def planned(**entry):
    return checked_experiments(own_config(**{"grid": GRID} | entry))["own"]


def stored_trials():
    return [row for path in RESULTS.glob("chunks/*/*/*.parquet") for row in storage.read_rows(path)]


@pytest.mark.parametrize(
    ("statement", "helper"),
    [
        ("from utils import estimate", "utils.py"),
        ("from .utils import estimate", "utils.py"),
        ("from .utils import estimate", "utils/__init__.py"),
        ("from lib.utils import estimate", "lib/utils.py"),
        (ADDS_A_FOLDER + "def estimate(a): return __import__('utils').estimate(a)", "lib/utils.py"),
        ("from pandas import estimate", "pandas.py"),
        ("def estimate(a):\n    import utils\n    return utils.estimate(a)", "utils.py"),
    ],
)
def test_two_methods_each_get_their_own_helper(statement, helper):
    for folder, code in (("first", RIGHT), ("second", ONES)):
        write({f"{folder}/solver.py": statement, f"{folder}/{helper}": code})
    curves = curves_of("first/solver.py:estimate", "second/solver.py:estimate")
    trials, path = run_own(grid=GRID, curves=curves, trials=1), sys.path[:]
    assert trials.outcome.tolist() == ["success", "failure"]
    assert [len(replay(row)[1].support) for row in trials.to_dict("records")] == [3, 64]
    assert sys.path == path and "utils" not in sys.modules


def test_a_signal_and_a_method_each_get_their_own_helper():
    write({"first/utils.py": "SIGNAL = [1, 2, 0, 0, 0, 3]", "second/utils.py": RIGHT})
    write({"first/signal.py": "import signal, utils\ndraw = lambda rng, n, k: utils.SIGNAL"})
    write({"second/my.method.py": "from utils import estimate"})
    entry = {"signal": {"function": "first/signal.py:draw"}, "grid": [{"n": 6, "k": 3}]}
    trials = run_own(curves=curves_of("second/my.method.py:estimate"), trials=1, **entry)
    assert trials.outcome.tolist() == ["success"]


def test_a_module_in_a_package_runs_by_either_name_and_its_package_is_watched():
    write({"kit/__init__.py": "", "kit/utils.py": RIGHT, "kit/go.py": "from kit.utils import *"})
    curves = curves_of("kit/go.py:estimate", "kit.go:estimate")
    assert set(run_own(grid=GRID, curves=curves, trials=1).outcome) == {"success"}
    for curve in planned(curves=curves).curves:
        assert set(curve.recipe.files) == {"kit/__init__.py", "kit/utils.py", "kit/go.py"}


POOLS = """
import multiprocessing, time
from concurrent.futures import ProcessPoolExecutor
from functools import cache

def burn(a):
    start = time.process_time()
    while time.process_time() < start + 0.1:
        pass
    return 0 * a

def fresh(a, start):
    with ProcessPoolExecutor(1, multiprocessing.get_context(start)) as pool:
        return pool.submit(burn, a).result()

lasting_pool = cache(lambda: ProcessPoolExecutor(1))

def lasting(a):
    answer = lasting_pool().submit(burn, a).result()
    open("child.txt", "w").write(str(multiprocessing.active_children()[0].pid))
    return answer
"""


def test_process_pools_work_and_their_time_counts():
    write({"mine.py": POOLS})
    curves = curves_of("mine.py:fresh", sweep={"start": ["fork", "spawn"]}, trials=1)
    trials = run_own(grid=GRID, curves=curves | curves_of("mine.py:lasting", trials=2))
    assert set(trials.outcome) == {"failure"} and trials.seconds.min() > 0.08
    assert has_ended(int(Path("child.txt").read_text()))


def has_ended(pid):
    for _ in range(100):
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return True
        time.sleep(0.05)
    return False


MISBEHAVING = """
import os, sys, time

class Odd(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")

def solve(a, sparsity):
    if sparsity == 1: sys.exit("did not converge")
    if sparsity == 2: os._exit(0)
    if sparsity == 3: os.kill(os.getpid(), 9)
    if sparsity == 4: raise TimeoutError("no server")
    if sparsity == 5: raise Odd("this", "that")
    if sparsity == 6: time.sleep(60)
    if sparsity == 7: os.chdir("/")
    return 0 * a
"""


def test_whatever_a_method_does_costs_one_trial_and_is_shown_in_its_own_words():
    write({"mine.py": MISBEHAVING})
    grid, curves = (
        [{"n": 20, "k": [*range(1, 8), 0]}],
        curves_of("mine.py:solve", told=["sparsity"]),
    )
    trials = run_own({"timeout": 2}, grid=grid, curves=curves, trials=1)
    assert trials[["outcome", "message"]].values.tolist()[:6] == [
        ["error", "SystemExit: did not converge"],
        ["crash", "the process died with exit code 0"],
        ["crash", "the process died with exit code -9"],
        ["error", "TimeoutError: no server"],
        ["error", "Odd: this and that"],
        ["timeout", "it was killed at the timeout"],
    ]
    assert trials.outcome.tolist()[6:] == ["failure", "success"]
    aggregate([RESULTS / "scores/own.parquet"], "trials.parquet", "summary.csv", "examples.csv")
    write_claims("summary.csv", "trials.parquet", "claims.md", "claims.html")
    pages = [Path(name).read_text() for name in ("claims.md", "claims.html")]
    for text in (footnote(read_table("summary.csv")), *pages):
        assert "3 errors, 2 crashes, 1 timeout" in text


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import sys\nsys.exit('no GPU')", r"\.method: cannot load .*SystemExit: no GPU"),
        ("import os\nos._exit(0)", r"experiments\.own: .*exit code 0"),
    ],
)
def test_code_that_exits_as_it_is_loaded_is_refused(code, cause):
    write({"mine.py": code})
    with pytest.raises(ValueError, match=cause):
        planned(curves=curves_of("mine.py:solve"))


def test_a_signal_that_fails_costs_only_its_own_trial():
    lines = ["import sys", "def draw(rng, n, k):", "    x = rng.random(n)"]
    write({"mine.py": "\n".join([*lines, "    return x if x[0] < LIMIT else sys.exit('odd')"])})
    entry = {"signal": {"function": "mine.py:draw"}, "grid": [{"n": 2, "k": 2}]}
    with Path("mine.py").open("a") as file:
        file.write("\nLIMIT = 0.8")
    trials = run_own(curves={"T": {"method": "tspr"}}, trials=20, **entry)
    assert set(trials.outcome) == {"success", "error"}
    assert set(trials.message[trials.outcome == "error"]) == {
        "drawing the signal failed: SystemExit: odd"
    }


def test_a_signal_that_ignores_its_generator_is_refused():
    write(
        {"mine.py": "import numpy\ndraw = lambda rng, n, k: numpy.random.default_rng().random(n)"}
    )
    with pytest.raises(ValueError, match=r"own\.signal: .*two different signals"):
        planned(signal={"function": "mine.py:draw"}, curves={"T": {"method": "tspr"}})


def test_a_method_can_be_told_a_seed_that_is_its_trials_own():
    write({"mine.py": "def solve(a, seed): raise ValueError(seed)"})
    curves = curves_of("mine.py:solve", told=["seed"])
    trials = run_own(grid=GRID, curves=curves)
    assert trials.message.nunique() == 3
    with pytest.raises(ValueError, match=f"^{trials.message[1].split()[1]}$"):
        replay(trials.iloc[1].to_dict())


@pytest.mark.parametrize("listed", ["weights/layer.txt", "weights"])
def test_a_change_to_an_input_changes_the_label(listed):
    write({"mine.py": RIGHT, "weights/layer.txt": "1"})
    before = planned(curves=curves_of("mine.py:estimate", inputs=[listed])).curves[0].recipe.id
    write({"weights/layer.txt": "2"})
    assert (
        planned(curves=curves_of("mine.py:estimate", inputs=[listed])).curves[0].recipe.id != before
    )


def test_no_trial_runs_once_a_file_differs_from_its_label():
    write({"mine.py": "from utils import estimate", "utils.py": RIGHT})
    experiment = planned(curves=curves_of("mine.py:estimate"))
    write({"utils.py": ONES})
    with pytest.raises(ChangedFile, match=r"^utils\.py was changed"):
        run_experiment(experiment, RESULTS)
    write({"utils.py": RIGHT})
    recipe = experiment.curves[0].recipe
    edited = replace(recipe, package=recipe.package | {"study/trials/parts.py": "other"})
    experiment.curves[0] = replace(experiment.curves[0], recipe=edited)
    with pytest.raises(ChangedFile, match=r"^sparsephase/study/trials/parts\.py was changed"):
        run_experiment(experiment, RESULTS)
    assert not stored_trials()


STOPS_AT_THREE = """
import os, signal, time
from pathlib import Path

def solve(a, sparsity):
    if sparsity == 3 and not Path("stopped").exists():
        time.sleep(0.4)
        Path("stopped").touch()
        {}
    return 0 * a
"""


@pytest.mark.parametrize(
    ("stop", "error", "kept"),
    [
        ("Path(__file__).write_text(Path(__file__).read_text())", ChangedFile, 2),  # undone at once
        ("os.kill(os.getppid(), signal.SIGINT); time.sleep(600)", KeyboardInterrupt, 2),
        (f"raise OSError({errno.ENOSPC}, 'No space left')", OSError, 0),
    ],
)
def test_a_stopped_chunk_stores_no_trial_that_the_stop_has_touched(stop, error, kept):
    write({"mine.py": STOPS_AT_THREE.format(stop)})
    curves = curves_of("mine.py:solve", told=["sparsity"])
    experiment = planned(grid=[{"n": 20, "k": [1, 2, 3, 4]}], curves=curves, trials=1)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(error):
        run_experiment(experiment, RESULTS)
    signal.signal(signal.SIGINT, previous)
    assert len(stored_trials()) == kept
    assert read_table(run_experiment(experiment, RESULTS)).outcome.tolist() == ["failure"] * 4
    assert len(stored_trials()) == 4


def test_an_edit_within_the_same_second_is_not_hidden_by_compiled_code():
    write({"mine.py": "from utils import estimate", "utils.py": "estimate = lambda a: 0 * a + 1"})
    written = Path("utils.py").stat().st_mtime_ns
    os.system(f"{sys.executable} -m py_compile utils.py")
    write({"utils.py": "estimate = lambda a: 0 * a + 0"})
    os.utime("utils.py", ns=(written, written))
    row = run_own(grid=GRID, curves=curves_of("mine.py:estimate"), trials=1).iloc[0]
    assert row.message == "no signal was found"


def test_answers_are_never_scored_against_other_signals():
    def experiment_on(values):
        np.save("signals.npy", [values])
        entry = {"signal": {"file": "signals.npy"}, "grid": [{"n": 4, "k": 3}]}
        return planned(curves={"T": {"method": "tspr"}}, **entry)

    first = experiment_on([1, 2, 0, 3])
    run_experiment(first, RESULTS)
    chunks, instances = list(RESULTS.glob("chunks/*/*/*")), RESULTS / "instances/own.parquet"
    second = experiment_on([1, 2, 0, 4])
    run_experiment(second, RESULTS)
    with pytest.raises(ValueError, match="answers other signals"):
        write_scores(first, instances, chunks, "scores")
    with pytest.raises(ValueError, match="stored for another plan"):
        write_scores(second, instances, chunks, "scores")
    with pytest.raises(ValueError, match="made for another plan"):
        read_chunk(instances, *make_plan(first, None, 1000))


def test_a_chunk_reads_only_its_own_instances_and_a_file_is_sorted_once(monkeypatch):
    np.save("signals.npy", np.random.default_rng(0).random((200, 4)))
    entry = {"signal": {"file": "signals.npy"}, "grid": [{"n": 4, "k": 4}], "trials": 200}
    experiment = planned(curves={"T": {"method": "tspr"}}, **entry)
    plan, counted = make_plan(experiment, None, 0.05), []
    monkeypatch.setattr(np, "count_nonzero", lambda *given, **_: counted.append(given))
    write_instances(plan, [], "instances")
    monkeypatch.setattr(instance_files, "read_rows", None)
    sizes = [len(read_chunk("instances", name)[1]) for name in plan]
    assert len(plan) > 5 and sum(sizes) == 200 and not counted


# Two spikes have a closed form. Other sparsities go wrong, each in its own way.
OCTAVE = """
files = argv();
d = load(files{1});
[a, half, sparsity] = deal(d.a, d.half, d.sparsity);
assert(numel(d.power) == 2 * numel(a) && abs(mean(d.power) - a(1)) < 1e-9 && half == 1 / 2);
[~, lag] = max(abs(a(2:end)));
x = zeros(size(a));
x(1) = sqrt(a(1) * half + sqrt(a(1)^2 / 4 - a(lag + 1)^2));
x(lag + 1) = a(lag + 1) / x(1);
if sparsity == 3, x = ones(2); end
if sparsity == 4, error("it broke"); end
if sparsity == 5, pid = getpid(); save("-ascii", "-double", "pid.txt", "pid"); pause(600); end
save("-v7", files{2}, "x");
"""


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_a_command_in_octave(tmp_path):
    (tmp_path / "theirs.m").write_text(OCTAVE)
    curve = {"command": "octave --quiet theirs.m {input} {output}", "told": ["sparsity"]}
    entry = {"trials": 1, "grid": [{"n": 30, "k": [2, 3, 4, 5]}]}
    entry["curves"] = {"Theirs": curve | {"options": {"half": 0.5}}}
    trials = run_own({"timeout": 4}, **entry)
    assert trials.outcome.tolist() == ["success", "error", "crash", "timeout"]
    assert "(2, 2)" in trials.message[1] and "it broke" in trials.message[2]
    assert has_ended(int(float(Path("pid.txt").read_text())))


def test_an_own_method_on_exact_samples(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def solve(power, count):\n"
        "    d = np.diff(power)\n"
        "    return [0, np.arccos((d[0] + d[2]) / d[1] / 2) / 2 / np.pi]\n"
    )
    entry = {"grid": [{"scene": "samples", "n": 20, "k": [2, 3]}]}
    entry["curves"] = {"Mine": {"method": "mine.py:solve", "told": ["count"]}}
    assert run_own(**entry).outcome.tolist() == 3 * ["success"] + 3 * ["failure"]
