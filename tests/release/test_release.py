"""The two promises. 23a9110 wrote v1/, 40c9305 second/, 208432e third/, 3bf7607 fourth/."""

import inspect
import json
import os
import re
import runpy
import shutil
import sys
import tarfile
from pathlib import Path

import gemmi
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import yaml
from snakemake.utils import update_config

import sparsephase as sp
from sparsephase.cli import main
from sparsephase.cli.workflow import bring_up_to_date
from sparsephase.study.figures import draw
from sparsephase.study.own_files.sample_sheet import read_sheet
from sparsephase.study.planning.config import load_config, validate
from sparsephase.study.planning.experiments import experiments
from sparsephase.study.planning.plan import make_plan
from sparsephase.study.replay import failed_trial, replay, signal_of
from sparsephase.study.running.storage import read_header, read_rows
from sparsephase.study.summary import read_table

V1 = Path(__file__).with_name("v1")
SECOND, THIRD, FOURTH, FIFTH = map(V1.with_name, ("second", "third", "fourth", "fifth"))
RESULTS = V1 / "results/test"
ROOT = Path(__file__).parents[2]


@pytest.fixture
def old(tmp_path):
    """A folder as `sparsephase workflow` of that release left it."""
    folder = shutil.copytree(V1, tmp_path / "old")
    with tarfile.open(folder / "copied.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def append(path, text="# mine\n"):
    path.write_text(path.read_text() + text)


@pytest.mark.parametrize("name", ["trials.parquet", "summary.csv", "examples.csv", "own_data.csv"])
def test_tables_open_whole(name):
    raw = (pd.read_csv if name.endswith(".csv") else pd.read_parquet)(RESULTS / name)
    table = read_table(RESULTS / name)
    assert table.shape == raw.shape
    assert name != "summary.csv" or set(table.curve) == {"TSPR", "-3 dB"}
    pd.testing.assert_frame_equal(table.select_dtypes("number"), raw.select_dtypes("number"))


def test_chunks_open_whole():
    paths = list(RESULTS.glob("chunks/*/*/*.parquet"))
    assert len(paths) == 2
    for path in paths:
        assert read_rows(path) == pq.read_table(path).to_pylist()
        assert len(read_rows(path)) == sum(len(task[2]) for task in read_header(path)["tasks"])


def test_stored_trials_replay_and_draw():
    for row in read_table(RESULTS / "trials.parquet").to_dict("records"):
        instance, estimate = replay(row)
        error = sp.distance(signal_of(instance), signal_of(estimate))
        assert error == pytest.approx(row["error"], abs=1e-6)
    assert failed_trial(RESULTS, "mine")["outcome"] == "failure"
    assert draw(read_table(RESULTS / "summary.csv"), {}).axes[0].lines


def test_its_summary_is_redrawn_in_todays_styles(old, monkeypatch, capsys):
    styles = {"a": {"panels": "deletion"}, "b": {"y": "mean_seconds"}, "c": {"panels": "tolerance"}}
    figures = {name: {"uses": "mine", "figure": style} for name, style in styles.items()}
    (old / "config/test.yaml").write_text((old / "mine.yaml").read_text())
    (old / "config/experiments.yaml").write_text(yaml.safe_dump({"experiments": figures}))
    monkeypatch.chdir(old)
    monkeypatch.setattr("sys.argv", ["figures", "test"])
    runpy.run_module("sparsephase.study.figures", run_name="__main__")
    assert {path.stem for path in Path("paper_figures/test").glob("*.png")} == {"a", "mine"}
    assert re.findall(r"no column (\S+):", capsys.readouterr().err) == [
        "mean_seconds",
        "within_0.001",
    ]


@pytest.mark.parametrize("own_experiments", [False, True])
def test_configs_and_sheets_are_valid(old, own_experiments):
    config, base = {}, old if own_experiments else ROOT
    for path in (base / "config/experiments.yaml", old / "config/test.yaml", old / "mine.yaml"):
        update_config(config, yaml.safe_load(path.read_text()))
    config["only"] += [name for name in config["experiments"] if re.match(r"fig(\d|1[0-7])_", name)]
    config = load_config([], config)
    validate(config)
    assert make_plan(experiments(config)["mine"], RESULTS / "chunks/mine", 100)
    assert list(read_sheet(str(old / "sheet.csv"))) == ["monday", "lost"]


def test_the_command_writes_what_it_wrote(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["simulate", "-n", "60", "-k", "5", "--kind", "power", "-o", "spectrum.csv"]) == 0
    flags = "--method auto --sparsity 5 --seed 0 --option attempts=24 --decimal point --json"
    capsys.readouterr()
    assert main(f"recover spectrum.csv --kind power -o OUT.csv {flags}".split()) == 0
    stored, verdict = (
        json.loads((V1 / "verdict.json").read_text()),
        json.loads(capsys.readouterr().out),
    )
    assert verdict.pop("residual") == pytest.approx(stored.pop("residual"), abs=1e-12)
    assert verdict.items() >= stored.items()
    for name in ("spectrum.csv", "spectrum.truth.csv", "OUT.csv"):
        pd.testing.assert_frame_equal(pd.read_csv(name), pd.read_csv(V1 / name))


@pytest.mark.parametrize(
    ("command", "flags"),
    [
        ("recover", "kind output plot json method sparsity noise seed option layout convention"),
        ("recover", "columns decimal variable resolution"),
        ("recover", "missing mask time-limit budget"),
        ("locate", "kind output plot json seed count values time-limit workers layout convention"),
        ("locate", "columns decimal variable missing mask axis band envelope error loop"),
        ("crystal", "output plot json seed time-limit workers ins cell space-group formula"),
        ("crystal", "labels resolution radiation variable"),
        ("simulate", "molecule resolution"),
        (
            "simulate",
            "output truth kind n shape k complex snr seed photons extent crystal error loop",
        ),
    ],
)
def test_flags_remain(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags.split()) <= set(re.findall(r"--([\w-]+)", capsys.readouterr().out))


def test_make_targets_remain():
    targets = set(re.findall(r"^(\w+):", (ROOT / "Makefile").read_text(), re.MULTILINE))
    assert targets >= {"all", "paper", "setup", "test", "lint", "bench", "reach", "figures"}
    assert targets >= {"report", "data", "rulegraph", "docs"}


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("auto", {"attempts": 24}),
        ("pursuit", {"attempts": 24}),
        ("tspr", {"variant": "certified", "t": None, "values": "auto", "lam": 0, "solver": "auto"}),
        (
            "tspr-noisy",
            {"threshold": 0.5, "eta": 1e-3, "c": 0, "split": "corrected", "solver": "scs"},
        ),
        ("tspr-noisy", {"threshold": 0.5, "eta": 1e-3, "c": 0, "rounding": "down"}),
        ("gespar", {"swaps": 6400, "hints": True}),
        ("gespar", {"hints": False, "pinned": True}),
        ("logdet", {"lam": 0}),
        ("fienup", {"starts": 100, "iterations": 1000, "hints": True}),
        ("logdet", {"iterations": 10, "epsilon": 0.1, "hints": True, "solver": "auto"}),
    ],
)
def test_documented_methods(method, options):
    x = np.zeros(1000)
    x[[3, 40, 141, 250, 777, 901]] = [1, -2, 1.5, 3, 1, 2]
    r = sp.recover(
        a=sp.autocorrelation(x=x), method=method, sparsity=6, noise=None, seed=0, **options
    )
    assert isinstance(r, sp.Result) and (r.status, r.method) == ("recovered", method)
    assert sp.distance(x=x, y=r.signal) < 1e-2 and r.residual < 1e-2 and r.message
    assert np.array_equal(r.signal[r.support], r.values)


def test_other_documented_calls():
    assert sp.turnpike(distances=[1, 2, 3], budget=10).tolist() == [0, 1, 3]
    found = sp.identifiability(x=[1, 2, 0, 3])
    assert (found.periodic, found.unique, found.enumerated, len(found.solutions)) == (0, 1, 1, 1)
    lags = sp.read(path=V1 / "spectrum.csv", kind="power", layout="natural")
    assert np.array_equal(lags, sp.convert(np.loadtxt(V1 / "spectrum.csv", skiprows=1), "power"))
    assert inspect.isclass(sp.RecoveryError) and issubclass(sp.RecoveryError, RuntimeError)


def test_the_imports_of_its_notebooks(old):
    cells = [c for p in old.glob("notebooks/*") for c in json.loads(p.read_text())["cells"]]
    lines = [line for cell in cells for line in cell["source"] if line.startswith("from sparse")]
    assert len(lines) == 4
    exec("".join(lines), {})


def test_its_folder_runs_again(old, warm):
    append(old / "config/experiments.yaml")
    append(old / "workflow/profiles/default/config.yaml")
    mine = contents(old / "config") | contents(old / "results/test/chunks")
    targets = ["own_data", "results/test/summary.csv", "--configfile", "mine.yaml"]
    assert main(["workflow", str(old), *targets]) == 0
    assert contents(old).items() >= mine.items()
    assert (old / "workflow/profiles/default/config.yaml").read_text().endswith("# mine\n")
    for name, column in (("trials.parquet", "outcome"), ("own_data.csv", "status")):
        now, before = (read_table(base / "results/test" / name)[column] for base in (old, V1))
        assert now.equals(before)


def test_unedited_files_are_brought_up_to_date(old, tmp_path):
    assert "updated" in bring_up_to_date(old)[-1]
    assert not (old / "workflow/scripts/run_chunk.py").exists()
    assert os.access(old / "workflow/profiles/cluster/status.sh", os.X_OK)
    assert bring_up_to_date(tmp_path / "new") == []
    for path, content in contents(tmp_path / "new").items():
        assert (old / path.relative_to(tmp_path / "new")).read_bytes() == content
    needed = yaml.safe_load((old / "environment.yml").read_text())["dependencies"][-1]["pip"]
    assert all((old / line.split()[1]).is_file() for line in needed)


def test_edited_code_is_named_and_nothing_is_touched(old, capsys):
    script = old / "workflow/scripts/score.py"
    append(script)
    before = contents(old)
    assert main(["workflow", str(old)]) == 2
    assert "workflow/scripts/score.py" in capsys.readouterr().err and contents(old) == before
    script.unlink()
    bring_up_to_date(old)
    append(script)
    assert bring_up_to_date(old) == [] and script.read_text().endswith("# mine\n")


def test_locate_writes_what_it_wrote(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        main(
            [
                "simulate",
                "-n",
                "256",
                "-k",
                "3",
                "--photons",
                "1000",
                "--extent",
                "100",
                "-o",
                "counts.csv",
            ]
        )
        == 0
    )
    capsys.readouterr()
    assert main(["locate", "counts.csv", "--kind", "power", "-o", "OUT.csv", "--json"]) == 0
    verdict, stored = (
        json.loads(capsys.readouterr().out),
        json.loads((SECOND / "verdict.json").read_text()),
    )
    assert all(np.shape(verdict[key]) == np.shape(stored[key]) for key in stored)
    assert all(verdict[key] == stored[key] for key in ("format_version", "status", "k", "method"))
    for name in ("counts.csv", "counts.truth.csv", "OUT.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(name),
            pd.read_csv(SECOND / name),
            rtol=0.05,
            atol=0.05 * (name == "OUT.csv"),
        )


def test_the_calls_of_locate():
    power = np.loadtxt(SECOND / "counts.csv", skiprows=1)
    spectrum = sp.Spectrum(power=power, frequencies=None, errors=None, envelope=None)
    found = sp.locate(data=spectrum, count=3, values="positive", seed=0, time_limit=60, workers=1)
    assert isinstance(found, sp.Located) and found.status == "recovered" and found.message
    assert found.position_errors.shape == found.positions.shape == (3, 1)
    assert found.value_errors.shape == found.values.shape and found.iterations >= 0
    assert found.fitted_power.shape == found.residual.shape and found.reduced_chi_square > 0
    listed = sp.Distances(values=[1, 2, 3], error=0.01, loop=None)
    assert sp.locate(listed).positions.ravel() == pytest.approx([0, 1, 3])


@pytest.mark.parametrize("release", [SECOND, THIRD, FOURTH, FIFTH], ids=lambda folder: folder.name)
def test_a_later_folder_runs_again(release, tmp_path, warm, monkeypatch):
    # The fourth's own command calls python3, and needs SciPy.
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    unpack(release, tmp_path, monkeypatch)
    columns = {"trials.parquet": "outcome", "summary.csv": "successes", "own_data.csv": "status"}
    columns |= {"structures.csv": "solved"} if release in (THIRD, FOURTH) else {}
    before = {f"results/test/{name}": column for name, column in columns.items()}
    tables = {path: read_table(tmp_path / path) for path in before}
    force = [] if release == FIFTH else ["-F"]
    assert main(["workflow", str(tmp_path), *before, "--configfile", "mine.yaml", *force]) == 0
    for path, column in before.items():
        now = read_table(tmp_path / path)
        assert set(now) >= set(tables[path])
        # Under strong noise, `auto` may now succeed where it failed. Nothing else may change.
        differs = now[column] != tables[path][column]
        if differs.any():
            assert set(now.method[differs]) == {"auto"} and now.snr[differs].notna().all()
            assert (now[column][differs] > tables[path][column][differs]).all()


def unpack(release, folder, monkeypatch):
    with tarfile.open(release / "folder.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def third(tmp_path, monkeypatch):
    return unpack(THIRD, tmp_path, monkeypatch)


@pytest.fixture
def fourth(tmp_path, monkeypatch):
    return unpack(FOURTH, tmp_path, monkeypatch)


@pytest.mark.parametrize("release", [THIRD, FOURTH, FIFTH], ids=lambda folder: folder.name)
def test_later_configs_and_notebooks_still_serve(release, tmp_path, monkeypatch):
    folder = unpack(release, tmp_path, monkeypatch)
    for scale in ("test", "quick", "paper"):
        config = load_config([f"config/{name}.yaml" for name in ("experiments", scale)], {})
        validate(config)
    cells = [c for p in folder.glob("notebooks/*") for c in json.loads(p.read_text())["cells"]]
    lines = [line for cell in cells for line in cell["source"] if line.startswith("from sparse")]
    assert len(lines) >= 5
    exec("".join(lines), {})


def test_the_fifth_releases_trials_replay_to_their_stored_answers(tmp_path, monkeypatch, recwarn):
    folder = unpack(FIFTH, tmp_path, monkeypatch) / "results/test"
    for row in read_table(folder / "trials.parquet").to_dict("records"):
        replay(row)
    assert not recwarn.list and failed_trial(folder, "mine")["outcome"] == "failure"
    assert draw(read_table(folder / "summary.csv"), {"y": "lifted_error"}).axes


def test_crystal_writes_what_it_wrote(third, capsys):
    simulate = "simulate --molecule P21/c -k 8 --resolution 0.9 --seed 2 -o again.hkl"
    assert main(simulate.split()) == 0
    now, before = (sp.read(name, "reflections").intensity for name in ("again.hkl", "m.hkl"))
    np.testing.assert_allclose(now, before, atol=0.011)
    capsys.readouterr()
    assert main(["crystal", "m.hkl", "-o", "solved.res", "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)
    stored = json.loads((THIRD / "verdict.json").read_text())
    assert all(np.shape(verdict[key]) == np.shape(stored[key]) for key in stored if key != "notes")
    for key in ("format_version", "status", "space_group", "k", "cell", "method"):
        assert verdict[key] == stored[key]
    cards = [
        set(re.findall(r"(?m)^[A-Z]{4}", (f / "solved.res").read_text())) for f in (third, THIRD)
    ]
    assert cards[0] >= cards[1]
    assert sp.read("m.hkl", "reflections", ins=str(THIRD / "solved.res")).cell == tuple(
        stored["cell"]
    )


def test_the_calls_of_solve_crystal(third):
    flags = {"ins": "m.ins", "cell": None, "space_group": "P21/c", "formula": "C4 N2 O2"}
    read = sp.read("m.hkl", "reflections", labels=None, resolution=0.9, **flags)
    data = sp.Reflections(
        hkl=read.hkl,
        intensity=read.intensity,
        cell=read.cell,
        space_group=14,
        sigma=read.sigma,
        wavelength=0.71073,
        radiation="x-ray",
    )
    found = sp.solve_crystal(reflections=data, formula="C4 N2 O2", seed=0, time_limit=60, workers=1)
    assert isinstance(found, sp.Structure) and found.status == "recovered" and found.message
    assert found.positions.shape == (8, 3) and len(found.elements) == len(found.occupancies) == 8
    assert found.displacements.shape == (8, 3, 3) and len(found.doubtful) == 8
    assert (found.hand, found.flack) == ("none", None)
    assert found.space_group == "P 1 21/c 1" and found.r1 < 0.1 and found.iterations > 0
    assert (found.resolution, found.completeness) == pytest.approx((0.9, 1), abs=0.01)
    for suffix in ("res", "cif", "pdb", "mtz", "ccp4"):
        found.write(path=f"solved.{suffix}")
    for contents_of in (
        lambda f: len(gemmi.read_small_structure(str(f / "solved.cif")).sites),
        lambda f: gemmi.read_structure(str(f / "solved.pdb"))[0].count_atom_sites(),
        lambda f: gemmi.read_mtz_file(str(f / "solved.mtz")).column_labels(),
    ):
        assert contents_of(third) == contents_of(THIRD)


def test_the_fourth_summary_serves_without_its_trials(fourth):
    assert read_table("results/paper/summary.csv").trials.sum() == 69_009
    instance, estimate = replay(failed_trial(fourth / "results/paper", "fig2_tspr"))
    assert sp.distance(signal_of(instance), signal_of(estimate)) > 1e-8


def test_the_fourth_targets_remain(fourth, warm):
    targets = ["reproduction", "results/paper/claims.md", "paper_figures/paper/fig2_tspr.pdf"]
    settings = ["--config", "scale=paper", "only=fig2_tspr"]
    assert main(["workflow", str(fourth), *targets, "--dry-run", *settings]) == 0


def test_recover_states_the_errors_that_it_stated(fourth, capsys):
    assert main(["recover", "spectrum.csv", "--kind", "power", "--json"]) == 0
    verdict = json.loads(capsys.readouterr().out)
    stored = json.loads((FOURTH / "verdict.json").read_text())
    assert verdict.keys() >= stored.keys()
    assert all(verdict[key] == stored[key] for key in ("status", "k", "shape", "method"))
    found = sp.recover(sp.read("spectrum.csv", "power"))
    for errors in (verdict["value_errors"], found.value_errors):
        assert sorted(errors) == pytest.approx(sorted(stored["value_errors"]), rel=0.3)
    for limit in (verdict["detection_limit"], found.detection_limit):
        assert limit == pytest.approx(stored["detection_limit"], rel=0.3)
