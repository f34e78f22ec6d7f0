"""The commands `simulate`, `recover` and `locate`, from flags to files, text and exit status."""

import json
import os
import pty
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from oracles import HOMOMETRIC, misses, on_support, pairwise, power_at, same_points, sparse_signal

import sparsephase as sp
from sparsephase.cli import main

COMMAND = [sys.executable, "-c", "import sys, sparsephase.cli as c; sys.exit(c.main())"]


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch, capsys):
    """Return a function that runs a command in an empty folder: it gives (status, out, err)."""
    monkeypatch.chdir(tmp_path)
    return lambda line: (main(line.split()), *capsys.readouterr())


@pytest.mark.parametrize("kind", ["autocorrelation", "magnitude", "power"])
@pytest.mark.parametrize(
    ("signal", "columns"),
    [
        ("-n 900", "index,value"),
        ("-n 900 --complex", "index,real,imag"),
        ("--shape 30 20", "row,column,value"),
        ("--shape 30 20 --complex", "row,column,real,imag"),
    ],
)
def test_recover_finds_the_simulated_signal(run, kind, signal, columns):
    assert run(f"simulate {signal} -k 12 --kind {kind} -o data.csv --truth truth.npy")[0] == 0
    code, out, err = run(f"recover data.csv --kind {kind} -o out.npy")
    assert (code, err) == (0, "") and "recovered: k = 12" in out and "shift, flip" in out
    assert sp.distance(np.load("truth.npy"), np.load("out.npy")) < 1e-8
    run(f"recover data.csv --kind {kind} -o out.csv")
    table = pd.read_csv("out.csv")
    assert ",".join(table.columns) == columns
    positions = tuple(table.filter(["index", "row", "column"]).to_numpy().T)
    np.testing.assert_allclose(
        np.load("out.npy")[positions].real, table.filter(["value", "real"]).squeeze()
    )


def test_recover_takes_a_noisy_spectrum_in_three_dimensions(run, rng):
    x = sparse_signal(rng, 10**3, 8, "bounded").reshape(10, 10, 10)
    np.save("cube.npy", np.abs(np.fft.fftn(x)) ** 2 + 0.1 * rng.standard_normal(x.shape))
    code, out, _ = run("recover cube.npy --kind power -o out.csv --plot fit.png")
    assert code == 0 and "recovered: k = 8" in out and "the expected error" in out
    table, found = pd.read_csv("out.csv"), np.zeros(x.shape)
    found[table.plane, table.row, table.column] = table.value
    assert sp.distance(x, found, circular=True) < 0.01


@pytest.mark.parametrize("what", ["--kind power", "--kind power --shape 20 20", "--kind distances"])
def test_recover_writes_a_plot_and_prints_json(run, tmp_path, what):
    run(f"simulate -n 500 -k 8 {what}")
    code, out, _ = run(f"recover example.csv --kind {what.split()[1]} --plot out.png --json")
    assert code == 0 and json.loads(out).items() >= {"status": "recovered", "k": 8}.items()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_recover_finds_the_restriction_sites_of_e_coli(run, ecoli):
    assert main(["recover", str(ecoli[0]), "--kind", "distances", "-o", "sites.csv"]) == 0
    table = pd.read_csv("sites.csv")
    assert list(table.columns) == ["index"] and same_points(table["index"], ecoli[1])


def test_homometric_distances_are_ambiguous(run):
    np.savetxt("d.txt", pairwise(HOMOMETRIC[0]))
    code, out, _ = run("recover d.txt --kind distances")
    assert code == 1 and out.startswith("ambiguous")


def test_a_failure_says_what_to_check_and_keeps_the_old_output(run, tmp_path):
    run("simulate -n 600 -k 12 --kind magnitude")
    (tmp_path / "out.csv").write_text("old")
    code, out, _ = run(
        "recover example.csv --kind power -o out.csv --option attempts=2 --plot p.png"
    )
    assert code == 1 and "--kind magnitude" in out and "oversampling" in out
    assert (tmp_path / "out.csv").read_text() == "old"


def test_an_uncertain_order_of_bins_is_reported(run, rng):
    np.save("even.npy", np.abs(np.fft.fft(sparse_signal(rng, 300, 8), 600)))
    assert "--layout shifted" in run("recover even.npy --kind magnitude")[1]
    assert "--layout" not in run("recover even.npy --kind magnitude --layout natural")[1]


@pytest.mark.parametrize(
    "line",
    [
        "recover bad.txt --kind power -o out.csv",
        "recover missing.txt --kind power -o out.csv",
        "recover . --kind power -o out.csv",
        "recover good.txt -o out.csv",
        "recover good.txt --kind power -o out.csv --method magic",
        "recover good.txt --kind power -o out.csv --noise nan",
        "recover good.txt --kind power -o out.csv --layout two-sided",
        "recover good.txt --kind power -o out.csv --plot nowhere/p.png",
        "recover good.txt --kind power -o out.xlsx",
        "recover out.csv --kind power -o out.csv",
        "locate bad.txt --kind power -o out.csv",
        "locate good.txt --kind power -o out.csv",
        "locate good.txt --kind power --loop 3",
        "locate good.txt --kind power --mask bad.txt",
        "locate good.txt --kind distances --count 0",
        "recover good.txt --kind power --time-limit 0",
        "simulate --photons 5 --error 1 -o out.csv",
        "simulate -n 5 -k 6 -o out.csv",
        "simulate -n 100000000000 -o out.csv",
    ],
)
def test_bad_input_gets_one_line_and_touches_nothing(run, tmp_path, line):
    files = {"bad.txt": "4\n\x1b[2J\n1\n", "good.txt": "4\n1\n1\n", "out.csv": "4\n1\n1\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    code, out, err = run(line)
    assert (code, out) == (2, "") and err.count("\n") == 1 and "\x1b" not in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_a_dash_reads_standard_input():
    arguments = ["recover", "-", "--kind", "distances", "--json"]
    done = subprocess.run(COMMAND + arguments, input=b"3 8 11\n", capture_output=True)
    assert json.loads(done.stdout)["k"] == 3 and done.stderr == b""


def test_progress_shows_on_a_terminal():
    code = (
        "import logging, time; from sparsephase.cli.solve import progress\n"
        "with progress(): logging.getLogger('sparsephase.x').info('attempt 3'); time.sleep(1.5)"
    )
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-c", code], stderr=theirs, check=True)
    assert b"attempt 3" in os.read(ours, 1000)
    os.close(ours), os.close(theirs)


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [*COMMAND[:1], "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True
    )
    assert b"simulate" in done.stdout and b"numpy" not in done.stderr


def verdict(run, line):
    """Run a command with `--json`, and return the parsed verdict."""
    return json.loads(run(f"{line} --json")[1])


def test_the_order_of_a_spectrum_is_never_guessed_wrongly(run):
    x = on_support([3, 10, 34, 51], [3.1, -3.5, -3.9, 3.3], 64)
    power = np.abs(np.fft.fft(x, 128)) ** 2
    np.save("natural.npy", power)
    report = verdict(run, "recover natural.npy --kind power -o out.npy")
    assert report["status"] == "ambiguous" and "--layout" in report["message"]
    assert sp.distance(np.abs(x), np.load("out.npy")) < 1e-8
    assert run("recover natural.npy --kind power --layout natural -o out.npy")[0] == 0
    assert sp.distance(x, np.load("out.npy")) < 1e-8


@pytest.mark.parametrize("flag", ["--missing nan", "--missing zero", "--mask mask.npy"])
def test_bins_behind_a_beam_stop_can_be_marked_as_missing(run, rng, flag):
    x, stopped = np.abs(sparse_signal(rng, 300, 12, "bounded")), np.abs(np.fft.fftfreq(600)) < 0.01
    mark = {"nan": np.nan, "zero": 0}.get(flag.split()[1], 7)
    np.save("p.npy", np.fft.fftshift(np.where(stopped, mark, np.abs(np.fft.fft(x, 600)) ** 2)))
    np.save("mask.npy", np.fft.fftshift(stopped))
    assert run(f"recover p.npy --kind power {flag} -o out.npy --plot p.png")[0] == 0
    assert sp.distance(x, np.load("out.npy")) < 1e-8
    if flag.endswith("nan"):
        assert "--missing nan" in run("recover p.npy --kind power")[2]


def test_noisy_negative_bins_are_accepted_and_decibels_are_recognised(run, rng):
    power = np.abs(np.fft.fft(on_support([0, 7, 30, 41], [1, 1.2, -1.1, -1.1]), 128)) ** 2
    np.save("noisy.npy", power + 0.1 * rng.standard_normal(128) - 0.2 * (np.arange(128) == 0))
    assert verdict(run, "recover noisy.npy --kind power --layout natural")["k"] == 4
    np.save("db.npy", 10 * np.log10(power / 100 + 1e-30))
    assert "--kind decibels" in run("recover db.npy --kind power")[2]
    assert verdict(run, "recover db.npy --kind decibels --layout natural")["status"] == "recovered"


def test_a_failure_suggests_locate_for_blurred_or_inexact_data(run):
    run("simulate -n 1024 -k 40 --photons 100 -o blurred.npy")
    # Five spikes cannot fit, however fast the machine is.
    out = run("recover blurred.npy --kind power --missing nan --sparsity 5 --time-limit 0.3")[1]
    assert "envelope" in out and "sparsephase locate blurred.npy --kind power" in out
    np.savetxt("d.txt", [1, 2, 7])
    assert "sparsephase locate d.txt --kind distances" in run("recover d.txt --kind distances")[1]


def test_a_small_budget_stops_the_search_for_points(run, rng):
    np.savetxt("d.txt", pairwise(rng.choice(60, 25, replace=False)))
    assert "out of budget" in run("recover d.txt --kind distances --budget 2")[1]
    assert verdict(run, "recover d.txt --kind distances")["k"] == 25


def test_a_failed_image_quotes_the_same_residual_throughout(run, rng):
    np.save("a.npy", sp.autocorrelation(rng.standard_normal((14, 14))))
    out = run("recover a.npy --kind autocorrelation --option attempts=1")[1]
    assert out.startswith("failed") and len(set(re.findall(r"residual (?:of )?([\d.]+)", out))) == 1


@pytest.mark.parametrize(
    ("made", "read"),
    [
        ("-n 512 -k 3 --photons 300", "--kind power"),
        ("--shape 48 48 -k 3 --photons 50 --kind decibels", "--kind decibels"),
        ("-k 20 --error 1e-5 --loop", "--kind distances --loop 1"),
    ],
)
def test_locate_finds_the_simulated_sources(run, tmp_path, made, read):
    assert run(f"simulate {made} -o data.csv")[0] == 0
    report = verdict(run, f"locate data.csv {read} -o out.csv --plot out.png")
    truth = pd.read_csv("data.truth.csv").drop(columns="value").to_numpy()
    positions = np.array(report["positions"])
    assert report["status"] == "recovered" and len(report["magnitude_errors"]) == report["k"]
    assert np.abs(misses(truth, positions, 1 if "loop" in made else 1e9)[0]).max() < 0.2
    np.testing.assert_allclose(pd.read_csv("out.csv").iloc[:, : truth.shape[1]], positions)
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "form", ["shifted", "half", "wavelengths", "errors", "one-sided", "off centre", "envelope"]
)
def test_locate_reads_every_form(run, rng, form):
    f, wavelengths = np.fft.fftfreq(400), np.linspace(1.5, 9, 500)
    envelope = np.exp(-20 * f**2)
    power = envelope * power_at(f, [0, 41.3], [1, 0.5]) + 1e-3 * rng.standard_normal(400)
    lags = np.fft.ifft(power).real
    np.save("envelope.npy", envelope)
    data, flags = {
        "shifted": (np.fft.fftshift(power), ""),
        "half": (power[:201], ""),
        "wavelengths": (
            np.c_[
                wavelengths,
                np.where(wavelengths < 2, 9, power_at(1 / wavelengths, [0, 41.3], [1, 0.5])),
            ],
            "--axis wavelength --band 2 9",
        ),
        "errors": (np.c_[f, power, np.full(400, 1e-3)][:200], ""),
        "one-sided": (lags[:150], "--kind autocorrelation"),
        "off centre": (np.roll(lags, 103)[:200], "--kind autocorrelation"),
        "envelope": (power, "--envelope envelope.npy --count 2 --values positive"),
    }[form]
    np.savetxt("data.txt", data)
    code, out, _ = run(f"locate data.txt --kind power {flags}")
    assert code == 0 and float(re.search(r"separation (\S+)", out)[1]) == pytest.approx(
        41.3, abs=0.02
    )


def test_a_reader_that_stops_early_is_no_error(run):
    run("simulate -n 300 -k 5 -o a.csv")
    reading, writing = os.pipe()
    os.close(reading)
    command = [*COMMAND, "recover", "a.csv", "--kind", "autocorrelation"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
