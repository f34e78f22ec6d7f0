"""A config means what its writer meant, or is refused by the name of its key."""

import io
from pathlib import Path

import pytest
from snakemake.cli import parse_config
from snakemake.common.configfile import load_configfile
from study_configs import ROOT, checked_experiments, config_of_scale

from sparsephase.study.planning.config_files import as_written, merged, read_file, read_settings
from sparsephase.study.planning.config_model import write_schema

PLAIN = {"top": "only: e", "entry": "", "grid": "n: 64, k: 4", "curves": "A: {method: tspr}"}
GESPAR = "A: {{method: gespar, told: [sparsity], options: {{{}}}}}".format


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def typed(**parts):
    """Return the config of a file in which these parts differ from the plain ones."""
    text = (
        "{top}\nexperiments:\n  e:\n    {entry}\n    grid: [{{{grid}}}]\n    curves: {{{curves}}}"
    )
    Path("mine.yaml").write_text(text.format(**PLAIN | parts))
    return config_of_scale("test", read_file("mine.yaml"))


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"grid": "n: 64, k: 4, snr: 10:10:40"}, r"e\.grid\.0\.snr.*'10:10:40'"),
        ({"grid": "n: 6400, k: [4:12]"}, r"e\.grid\.0\.k"),
        ({"grid": "n: 64, k: yes"}, r"e\.grid\.0\.k.*must be a number"),
        ({"grid": "n: 1000000000000, k: 4"}, r"e\.grid\.n: .*terabytes"),
        (
            {"curves": "A: {method: tspr}, A: {method: auto}"},
            r"e\.curves\.A: line 6 gives it again",
        ),
        ({"curves": "A: &a {method: tspr}, B: {<<: *a, trials: 1, trials: 2}"}, r"B\.trials: line"),
        (
            {"curves": "A: {method: tspr, sweep: {t: [2]}}, 'A, t = 2': {method: auto}"},
            "two curves",
        ),
        ({"curves": "A: {method: tspr, sweep: {t: [2, 2]}}"}, r"sweep\.t: .*twice"),
        ({"curves": GESPAR("swaps: 1.5")}, r"curves\.A: swaps must"),
        ({"entry": "tolerance: nan"}, r"e\.tolerance: .*finite"),
        ({"entry": "signal: {file: a.npy, function: 'a.py:f'}"}, r"e\.signal: give either"),
        ({"top": "only: []"}, "key only: "),
        ({"top": "timeout: .nan"}, "key timeout: "),
        ({"top": "only: [e"}, r"mine\.yaml: .*line"),
    ],
)
def test_a_slip_is_refused_by_its_key(parts, cause):
    with pytest.raises(ValueError, match=cause):
        checked_experiments(typed(**parts))


def test_numbers_are_read_as_people_write_them():
    config = typed(entry="trials: 1e3", grid="n: 64, k: [005, 010]", curves=GESPAR("swaps: 1e3"))
    (curve,) = checked_experiments(config)["e"].curves
    assert {point.k: count for point, count in curve.trials.items()} == {5: 1000, 10: 1000}
    assert curve.recipe.options_text == '{"swaps": 1000}'


def test_yes_and_no_are_switches_and_a_quoted_option_is_text():
    options = (
        "a: 'none', b: '007', c: \"inf\", d: 'no', e: no, f: Yes, g: inf, h: None, no: 2026-01-02"
    )
    config = typed(top="only: e, fig2_tspr\nnotebooks: no", curves=GESPAR(options))
    assert config["notebooks"] is False and config["only"] == ["e", "fig2_tspr"]
    assert config["experiments"]["e"]["curves"]["A"]["options"] == {
        **{"a": "none", "b": "007", "c": "inf", "d": "no", "e": False, "f": True},
        **{"g": float("inf"), "h": None, "no": "2026-01-02"},
    }


def test_settings_on_the_command_line_are_read_as_files_are():
    entry = "{fig2_tspr: {tolerance: 1e-3, figure: {title: 2026}}}"
    words = ["seed=010", "timeout=inf", "samples=@my data/a.csv", f"experiments={entry}", "only="]
    config = config_of_scale("test", read_settings(words))
    assert (config["seed"], config["timeout"], config["samples"]) == (10, 3e7, "@my data/a.csv")
    entry = config["experiments"]["fig2_tspr"]
    assert (entry["tolerance"], entry["figure"]["title"], "only" in config) == (1e-3, "2026", False)


def test_what_snakemake_has_misread_is_read_again():
    Path("outer.yaml").write_text("seed: 010\ninner: {trials: 020}\n")
    Path("tabs.json").write_text('{\n\t"timeout": 1e3\n}')
    words, files = ["experiments={e: {trials: 3}}"], ["outer.yaml", "tabs.json"]
    misread = merged(*map(load_configfile, files), parse_config(words))

    def again(given):
        return as_written(given, files, words, load_configfile, parse_config(words))

    assert misread["seed"] == 8
    whole = {"seed": 10, "inner": {"trials": 20}, "timeout": 1000}
    assert again(misread) == whole | {"experiments": {"e": {"trials": 3}}}
    assert again(misread["inner"]) == {"trials": 20}
    assert again({"seed": 5, "timeout": 1000.0}) == {"seed": 5, "timeout": 1000}


def test_an_override_changes_no_other_use_of_an_anchor():
    config = config_of_scale(
        "quick", {"experiments": {"fig3_fast_algorithms": {"figure": {"names": {"TSPR": "x"}}}}}
    )
    assert config["experiments"]["fig19_tolerance"]["figure"]["names"]["TSPR"] != "x"


def test_the_schema_is_that_of_the_model():
    write_schema(text := io.StringIO())
    assert text.getvalue() == (ROOT / "workflow/schemas/config.schema.yaml").read_text(), (
        "make schema"
    )
