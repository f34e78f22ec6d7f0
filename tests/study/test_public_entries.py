"""Tests of the config's entries under `structures` and `measurements`.

The files are generated, in the forms in which the owners of the public data saved theirs.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from sparsephase.study.figures.measurements import locate_measurement
from sparsephase.study.planning.experiments import survey_entries
from sparsephase.study.public_data.structures import load, solve_entry

LISTING = "name,half,file,model,formula,published_r1,flags\nx,held-out,a.hkl,a.cif,C,,--ins b.ins\n"
INS = "TITL\nCELL 0.71 5 6 7 90 90 90\nLATT 1\nSFAC C\nUNIT 2\nHKLF 4\n"


@pytest.fixture(autouse=True)
def folder_with_one_crystal(tmp_path, monkeypatch):
    """Work in a fresh folder that has the reflections a.hkl, and their cell in a.ins."""
    monkeypatch.chdir(tmp_path)
    Path("a.hkl").write_text("1 0 0 9.0 1.0\n0 1 1 4.0 1.0\n")
    Path("a.ins").write_text(INS)


def cif(name="a", separator="_", x=0.1, extra=""):
    """Return a CIF block with one atom and one reflection.

    `x` is both the atom's first coordinate and the reflection's intensity, which tells blocks
    apart. `separator` follows the category in each tag, and `extra` is any further text.
    """
    cell = ("length_a 5", "length_b 6", "length_c 7", "angle_alpha 90", "angle_beta 90")
    lines = [f"_cell{separator}{each}" for each in (*cell, "angle_gamma 90")]
    lines += [f"_space_group{separator}name_H-M_alt 'P -1'", extra, "loop_"]
    lines += [f"_atom_site{separator}{tag}" for tag in ("label", "fract_x", "fract_y", "fract_z")]
    lines += [f"C1 {x} 0.2 0.3", "loop_"]
    lines += [
        f"_refln{separator}{tag}" for tag in ("index_h", "index_k", "index_l", "F_squared_meas")
    ]
    return "\n".join([f"data_{name}", *lines, f"1 0 0 {x}", ""])


@pytest.mark.parametrize(
    "text",
    [
        cif(separator="."),
        cif(extra="_symmetry_Int_Tables_number '2'"),
        cif(extra="_refine_special_details\n_refine_ls_number_restraints 0"),
        cif() + cif(x=0.4),
    ],
    ids=["dotted tags", "quoted number", "tag without a value", "repeated block"],
)
def test_a_model_is_read_as_programs_write_it(text):
    Path("m.cif").write_text(text)
    model = load(".", {"file": "a.hkl", "model": "m.cif"}, 0)[1]
    np.testing.assert_allclose(sorted(model.positions.tolist()), [[0.1, 0.2, 0.3], [0.9, 0.8, 0.7]])


def test_the_model_comes_from_the_block_of_the_reflections():
    Path("m.cif").write_text(cif("first") + cif("second", x=0.4))
    reflections, model = load(".", {"file": "m.cif", "flags": "--variable second"}, 0)
    assert reflections.intensity.tolist() == [0.4]
    assert model.positions[:, 0].min() == pytest.approx(0.4)


@pytest.mark.parametrize("flags", ["--ins 'b c.ins'", "--cell 8 6 7 90 90 90 --space-group 'P -1'"])
def test_flags_take_the_place_of_the_models_cell(flags):
    Path("a.ins").rename("b c.ins").write_text(INS.replace(" 5 ", " 8 "))
    Path("m.cif").write_text(cif())
    assert load(".", {"file": "a.hkl", "model": "m.cif", "flags": flags}, 0)[0].cell[0] == 8


@pytest.mark.parametrize(
    ("model", "text", "flags", "cause"),
    [
        ("a.cif", None, "", "a.cif: cannot read the file"),
        ("a.cif", "data_a\n_cell_length_a '5\n", "", "a.cif: "),
        ("a.cif", "data_a\n_cell_length_a 5\n", "", "a.cif: the model has no atoms"),
        ("a.cif", cif().replace("P -1", "?"), "", "no known space group"),
        ("a.res", INS, "", "a.res: the model has no atoms"),
        ("a.res", INS + "C1 3 0.1 0.2 0.3 11.0 0.05\n", "", "a.res: the model is truncated"),
        ("a.res", "TITL\n", "", "a.res: the model has no CELL"),
        ("a.cif", cif(), "--lables I", "'lables I' is not one of --ins"),
    ],
)
def test_an_unreadable_crystal_gets_a_bad_input_row_with_the_cause(model, text, flags, cause):
    if text:
        Path(model).write_text(text)
    solve_entry(str(Path.cwd()), {"file": "a.hkl", "model": model, "flags": flags}, 0, "row.json")
    row = json.loads(Path("row.json").read_text())
    assert row["status"] == "bad input" and cause in row["message"]


def test_a_survey_keeps_its_absent_crystals_and_takes_converted_copies():
    (listing := Path("survey.csv")).write_text(LISTING)
    Path("survey/x").mkdir(parents=True)
    entry = survey_entries(listing, Path())["x"]
    assert (entry["file"], entry["flags"]) == ("survey/x/a.hkl", "--ins b.ins")
    Path("survey/x/x.hkl.gz").touch()
    entry = survey_entries(listing, Path())["x"]
    assert entry["model"] == "survey/x/model.cif" and "flags" not in entry


def test_raw_frames_and_their_converted_copy_give_the_same_separation(rng):
    frames = np.zeros((4, 32, 32))
    for frame, (row, column) in zip(frames, rng.integers(0, 20, (4, 2)), strict=True):
        frame[row, column], frame[row + 3, column + 4] = 2000, 1000
    frames = rng.poisson(frames + 1)
    raw = {"shape": [32, 32], "dtype": "<u2"}
    entry = {"file": "raw", "kind": "power", "frames": raw, "converted": {"file": "copy.npy"}}
    np.save("copy.npy", np.fft.fftshift((np.abs(np.fft.fft2(frames)) ** 2).mean(axis=0)))
    rows = [locate_measurement(".", entry)[1]]
    frames.astype("<u2").tofile("raw")
    rows += [locate_measurement(".", entry | own)[1] for own in ({}, {"file": "copy.npy"})]
    assert [row["file"] for row in rows] == ["copy.npy", "raw", "copy.npy"]
    assert [row["separation"] for row in rows] == pytest.approx([5] * 3, abs=0.05)
    Path("raw").write_bytes(bytes(100))
    assert "no whole number" in locate_measurement(".", entry)[1]["message"]
