import json
import os
import pty
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from oracles import HOMOMETRIC, pairwise, same_points, sparse_signal

import sparsephase as sp
from sparsephase.cli import main

COMMAND = [sys.executable, "-c", "import sys, sparsephase.cli as c; sys.exit(c.main())"]


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch, capsys):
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
def test_round_trip(run, kind, signal, columns):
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


@pytest.mark.parametrize("what", ["--kind power", "--kind power --shape 20 20", "--kind distances"])
def test_plot_and_json(run, tmp_path, what):
    run(f"simulate -n 500 -k 8 {what}")
    code, out, _ = run(f"recover example.csv --kind {what.split()[1]} --plot out.png --json")
    assert code == 0 and json.loads(out).items() >= {"status": "recovered", "k": 8}.items()
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_the_genome(run, ecoli):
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


def test_doubt_about_the_order_is_said(run, rng):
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


def test_standard_input():
    arguments = ["recover", "-", "--kind", "distances", "--json"]
    done = subprocess.run(COMMAND + arguments, input=b"3 8 11\n", capture_output=True)
    assert json.loads(done.stdout)["k"] == 3 and done.stderr == b""


def test_progress_shows_on_a_terminal():
    code = (
        "import logging, time; from sparsephase.cli.progress import progress\n"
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
