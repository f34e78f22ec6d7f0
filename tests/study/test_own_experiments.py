"""A user's own signals, measurements, methods and figures, without Snakemake."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import io
from study_configs import checked_experiments, own_config

from sparsephase.study.figures import draw as draw_figure
from sparsephase.study.tables.scores import score
from sparsephase.study.tables.summary import summarise
from sparsephase.study.trials import own_code
from sparsephase.study.trials.chunks import run_trial
from sparsephase.study.trials.own_imports import forget_own_modules
from sparsephase.study.trials.parts import draw, measure
from sparsephase.study.trials.points import SpikesPoint
from sparsephase.study.trials.scores.cramer_rao import bound_on_values

# The user's file mine.py: a function that draws images, and two methods.
MINE = """
import numpy as np
import sparsephase as sp

def draw(rng, n, k, scale=1):
    image = np.zeros((n, n + 2))
    image.flat[rng.choice(image.size, k, replace=False)] = scale * rng.uniform(1, 2, k)
    return image

def from_lags(a, rounds=1, time_limit=None):
    return sp.recover(a).signal * (rounds > 0)

def from_power(power, n=None):
    return sp.recover(sp.Spectrum(power)).signal
"""
TSPR = {"T": {"method": "tspr"}}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    """Work in a folder with mine.py and signals.npy, whose signals have 3, 3 and 2 spikes."""
    monkeypatch.chdir(tmp_path)
    forget_own_modules()
    Path("mine.py").write_text(MINE)
    signals = np.zeros((3, 20))
    signals[0, [0, 1, 5]] = [3, 1, 2]
    signals[1, [2, 9, 19]] = [1, 4, 2]
    signals[2, [3, 4]] = 1
    np.save("signals.npy", signals)


def build_experiment(**entry):
    """Validate a config that has this one entry, and return its experiment."""
    return checked_experiments(own_config(**entry))["own"]


def run_trials(**entry):
    """Run and score every trial of this entry, and return the table of trials."""
    experiment, rows = build_experiment(**entry), []
    for curve, point, trial in experiment.every_trial():
        instance = draw(0, point, trial)
        rows.append(score(experiment, curve, instance, run_trial(curve.recipe, instance)))
    return pd.DataFrame(rows)


def own_curves(function, **keys):
    """Return `curves` with a single curve, which runs this function of mine.py."""
    return {"Mine": {"method": f"mine.py:{function}", **keys}}


@pytest.mark.parametrize(
    ("point", "entry", "cause"),
    [
        ({"file": "signals.npy"}, {}, "file cannot act on spikes.*`signal`"),
        ({"photons": 1, "extent": 8}, {}, "extent and photons cannot act"),
        ({"scene": "line", "snr": 20}, {}, "snr cannot act on the scene line"),
        ({"hazard": "dense", "m": 64}, {}, "m cannot act on a hazard"),
        ({"values": "ones"}, {"signal": {"file": "signals.npy"}}, "values cannot act on an own"),
        ({"k": 4}, {"signal": {"file": "signals.npy"}}, "signal: .*k = 4.*they have 2, 3"),
        ({"n": 30}, {"signal": {"file": "signals.npy"}}, r"shape \(20,\), but n = 30"),
        ({}, {"signal": {"file": "absent.npy"}}, "no file absent.npy"),
        ({}, {"signal": {"function": "mine.py:draw", "options": {"scael": 2}}}, "signal.*scael"),
        ({"m": 38}, {}, "tspr needs every lag.*m = 38"),
        ({"m": 19}, {}, r"grid\.m: .*would cut"),
        ({"m": 20, "eta": 0.1}, {}, r"grid\.m: eta"),
        ({"m": 20}, {"curves": own_curves("from_lags")}, "takes: power"),
        ({}, {"curves": own_curves("from_lags", options={"round": 3})}, "Mine: .*'round'"),
        ({}, {"curves": own_curves("from_lags", sweep={"round": [3]})}, "Mine: .*'round'"),
        ({}, {"curves": own_curves("from_power", time_limit=1)}, "Mine: .*'time_limit'"),
        ({}, {"curves": {"T": {"method": "tspr", "sweep": {"t": [2, -1]}}}}, "T: t must"),
        ({}, {"curves": {"C": {"command": "cp {input} {output}", "options": {"seed": 7}}}}, "seed"),
        ({}, {"figure": {"x": "rounds"}}, r"figure\.x: 'rounds'"),
    ],
)
def test_a_mistake_is_refused_before_any_job(point, entry, cause):
    with pytest.raises(ValueError, match=cause):
        build_experiment(**{"grid": [{"n": 20, "k": 3} | point], "curves": TSPR} | entry)


def test_each_signal_of_a_file_gets_one_trial_and_an_edit_changes_the_recipe():
    experiment = build_experiment(
        signal={"file": "signals.npy"}, grid=[{"n": 20, "k": [3, 2]}], curves=TSPR
    )
    drawn = [draw(0, point, trial).array() for _, point, trial in experiment.every_trial()]
    assert np.array_equal(drawn, np.load("signals.npy"))
    np.save("signals.npy", 2 * np.load("signals.npy"))
    edited = build_experiment(
        signal={"file": "signals.npy"}, grid=[{"n": 20, "k": [3, 2]}], curves=TSPR
    )
    assert edited.curves[0].recipe.code != experiment.curves[0].recipe.code


@pytest.mark.parametrize("values", ["normal", "complex"])
@pytest.mark.parametrize(("width", "m"), [(None, None), (None, 24), (None, 61), (6, None), (6, 7)])
def test_the_measured_power_equals_that_of_numpys_fft(values, width, m):
    instance = draw(0, SpikesPoint(24, 5, values=values, width=width, m=m), 0)
    x = instance.array()
    expected = np.abs(np.fft.fftn(x, [m or 2 * size for size in x.shape], range(x.ndim))) ** 2
    np.testing.assert_allclose(measure(instance, [])[0].power(), expected, atol=1e-12)


@pytest.mark.parametrize("values", ["bounded", "complex"])
@pytest.mark.parametrize(
    "point", [{"n": 32, "m": 32}, {"n": 32, "m": 70}, {"n": 36, "width": 6, "m": 8}]
)
def test_the_searches_run_at_any_length_of_the_dft(point, values):
    curves = {name: {"method": name, "told": ["sparsity"]} for name in ("gespar", "fienup", "rrr")}
    curves["auto"] = {"method": "auto"}
    trials = run_trials(grid=[point | {"k": 3, "values": values}], curves=curves, tolerance=1e-6)
    assert (trials.outcome == "success").groupby(trials.curve).sum().min() >= 2
    assert not ((trials.status == "recovered") & (trials.outcome != "success")).any()


def test_an_image_goes_in_and_out_in_two_dimensions():
    curves = own_curves("from_lags") | {
        "Power": own_curves("from_power", takes="power", told=["n"])["Mine"]
    }
    signal = {"function": "mine.py:draw", "options": {"scale": 2}}
    trials = run_trials(signal=signal, grid=[{"n": 8, "k": 4}], curves=curves)
    assert set(trials.outcome) == {"success"} and set(trials["values"]) == {"own"}


@pytest.mark.parametrize("values", ["bounded", "complex"])
@pytest.mark.parametrize(
    ("noise_on", "m"), [("lags", None), ("power", None), ("lags", 40), ("power", 40)]
)
def test_the_bound_is_that_of_a_numerical_jacobian(values, noise_on, m):
    instance = draw(0, SpikesPoint(30, 4, values=values, snr=30, noise_on=noise_on, m=m), 0)
    x, is_complex = instance.array(), values == "complex"
    data, told = measure(instance, ["noise"])
    is_on_lags, size = noise_on == "lags" and not m, m or 60

    def observed(signal):
        """Return the data as independent numbers, scaled so that their noise has deviation 1."""
        power = np.abs(np.fft.fft(signal, size)) ** 2
        if is_on_lags:
            lags = np.fft.ifft(power)[:30] / told["noise"]
            return np.r_[lags.real, lags.imag] * np.sqrt(1 + is_complex)
        clean = np.abs(np.fft.fft(x, size)) ** 2
        # Where a bin and its mirror image have the same noise, the two count as one.
        copies = 2 if noise_on == "lags" and not is_complex else 1
        return power / (np.sqrt(copies * np.mean(clean**2)) * 10 ** (-30 / 20))

    steps = [
        1e-6 * unit * np.eye(30)[i] for i in instance.support for unit in (1, 1j)[: 1 + is_complex]
    ]
    jacobian = np.array([observed(x + step) - observed(x - step) for step in steps]).T / 2e-6
    expected = np.sqrt(np.trace(np.linalg.pinv(jacobian.T @ jacobian, 1e-9))) / np.linalg.norm(x)
    bound = bound_on_values(x, data.dft, told["noise"], is_on_lags)
    assert bound == pytest.approx(expected, rel=1e-4)


def test_least_squares_reaches_the_bound():
    curves = {"LS": {"method": "least-squares", "told": ["support"]}}
    grid = [{"n": 200, "k": 5, "values": "alike", "snr": 40, "noise_on": ["lags", "power"]}]
    summary = summarise(run_trials(grid=grid, curves=curves, trials=100))
    assert (summary.error / summary.bound).between(0.8, 1.1).all()
    assert np.allclose(summary.mse_bound, 20 * np.log10(summary.bound), atol=1)


def test_a_swept_option_can_be_the_axis_of_a_figure():
    curves = own_curves("from_lags", sweep={"rounds": [0, 1, 5]}) | TSPR
    summary = summarise(run_trials(grid=[{"n": 200, "k": 3}], curves=curves))
    assert summary.curve.tolist() == [*(f"Mine, rounds = {r}" for r in (0, 1, 5)), "T"]
    lines = draw_figure(summary, {"x": "rounds"}).axes[0].lines
    assert [line.get_xydata().tolist() for line in lines] == [
        [[0, 0], [1, 1], [5, 1]],
        [[0, 1], [1, 1], [5, 1]],
    ]


def test_a_map_shows_each_rate_in_its_place():
    summary = summarise(
        run_trials(
            grid=[{"n": [64, 4096], "k": [3, 30], "values": ["normal", "complex"]}], curves=TSPR
        )
    )
    for style in ({"against": "n"}, {"hue": "n"}):
        exact = draw_figure(summary, {"kind": "map"} | style).axes[0]
        assert [tick.get_text() for tick in exact.get_yticklabels()] == ["4096", "64"]
        assert exact.collections[0].get_array().tolist() == [[1, 1], [1, 0]]


def test_success_against_time_rises_at_each_success():
    trials = run_trials(grid=[{"n": 64, "k": 3}], curves=TSPR, trials=4)
    trials = trials.assign(seconds=[2.0, 1, 8, 4], outcome=["success"] * 3 + ["failure"])
    (line,) = draw_figure(summarise(trials), {"kind": "time"}).axes[0].lines
    assert line.get_xydata()[1:-1].tolist() == [[1, 0.25], [2, 0.5], [8, 0.75]]


def test_no_two_lines_look_alike():
    one = summarise(run_trials(grid=[{"n": [64, 65], "k": [2, 3]}], curves=TSPR, trials=1))
    methods = [f"own{i}.py:solve" for i in range(12)] + 12 * ["mine.py:solve"] + ["logdet"]
    # The rows of that one curve, copied into a curve for each of the 25 methods.
    copies = pd.DataFrame({"number": range(25), "new_method": methods})
    rows = one.merge(copies, how="cross")
    rows = rows.assign(curve=rows.number.astype(str), method=rows.new_method)
    for axes in draw_figure(rows, {}).axes:
        looks = [
            (line.get_color(), line.get_marker(), line._unscaled_dash_pattern)
            for line in axes.lines
        ]
        assert len(set(map(str, looks))) == len(looks) == 25


def test_every_name_reaches_the_legend():
    names = ["_mine", "50% a/b_c", "None", r"$\ell_1$ é", "=x"]
    curves = {name: {"method": "tspr", "options": {"t": t}} for t, name in enumerate(names, 1)}
    summary = summarise(run_trials(grid=[{"n": 64, "k": 3}], curves=curves, trials=1))
    legend = draw_figure(summary, {}).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == names


def test_a_time_limit_ends_a_search_that_would_go_on():
    budgets = {"gespar": "swaps", "fienup": "starts", "rrr": "iterations", "auto": "attempts"}
    curves = {
        name: {"method": name, "told": ["sparsity"], "options": {budget: 10**9}, "time_limit": 0.02}
        for name, budget in budgets.items()
    }
    trials = run_trials(grid=[{"n": 100, "m": 100, "k": 60}], curves=curves, trials=1)
    assert set(trials.outcome) == {"failure"}


def test_the_files_that_own_code_imports_or_calls_are_watched():
    files = {
        "lib/solver.py": "import numpy\nfrom tools import steps\ndef f():\n    import late",
        "lib/tools/__init__.py": "",
        "lib/tools/steps.py": "from . import inner",
        "lib/tools/inner.py": "",
        "late.py": "",
        "theirs.m": "function theirs(a, b)\naddpath('more'); x = helper(deeper(a));",
        "helper.m": "",
        "more/deeper.m": "",
        "unused.m": "",
    }
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)

    def watched(method):
        return {path.relative_to(Path.cwd()).as_posix() for path in own_code.watched_files(method)}

    assert watched("lib/solver.py:f") == {name for name in files if name.endswith(".py")}
    batch = "command: matlab -batch \"theirs('{input}', '{output}')\""
    assert watched(batch) == {"theirs.m", "helper.m", "more/deeper.m"}


def test_a_command_gets_doubles_and_may_answer_sparsely_and_leave_a_child_running():
    Path("theirs.py").write_text(
        "import shutil, subprocess, sys\nfrom scipy import io, sparse\n"
        "shutil.copy(sys.argv[1], 'seen.mat')\n"
        "io.savemat(sys.argv[2], {'x': sparse.eye(16, 1).tocsc()})\n"
        "subprocess.Popen(['sleep', '600'])\n"
    )
    options = {"sizes": [1, 2], "nested": {"rounds": 3}}
    curve = {"command": f"{sys.executable} theirs.py {{input}} {{output}}", "options": options}
    assert (
        run_trials(grid=[{"n": 16, "k": 3}], curves={"C": curve}, trials=1).outcome[0] == "failure"
    )
    seen = io.loadmat("seen.mat")
    assert seen["sizes"].dtype == seen["nested"]["rounds"][0, 0].dtype == float
