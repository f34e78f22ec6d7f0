"""Reflections in, and structures out, in each format; gemmi writes and reads the other side."""

import gzip
import json
from pathlib import Path

import gemmi
import numpy as np
import pytest

import sparsephase as sp
from sparsephase.cli import main
from sparsephase.study.refined_models import read_model, refined


@pytest.fixture(autouse=True)
def inside(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_shelx(given, cards="HKLF 4"):
    rows = [*zip(given.hkl.tolist(), given.intensity / 10, given.sigma / 10, strict=True)]
    lines = [f"{h:4}{k:4}{m:4}{i:8.1f}{s:8.1f}   1\n" for (h, k, m), i, s in rows]
    Path("x.hkl").write_text("".join(lines) + "   0   0   0    0.00    0.00\nTITL not data\n")
    cell = " ".join(map(str, given.cell))
    head = f"TITL x\nCELL 0.71 {cell}\nLATT 1\nSYMM -X, 0.5+Y, =\n 0.5-Z\nSFAC C N O CL\n"
    Path("x.ins").write_text(f"{head}UNIT 36 4 12 4\n{cards}\nEND\n")
    return "x.hkl"


def cif_head(given, mark):
    names = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    cell = "".join(f"_cell{mark}{n} {x}\n" for n, x in zip(names, given.cell, strict=True))
    return f"data_x\n{cell}_symmetry{mark}space_group_name_H-M '{given.space_group}'\n"


def write_list(given, name, mark, columns):
    tags = "".join(f"_refln{mark}{tag}\n" for tag in ("index_h", "index_k", "index_l", *columns))
    values = np.transpose([*columns.values()])
    rows = (" ".join(map(str, [*h, *v])) for h, v in zip(given.hkl, values, strict=True))
    Path(name).write_text(f"{cif_head(given, mark)}loop_\n{tags}" + "\n".join(rows) + "\n")
    return name


def write_fcf(given, calculated=1.0):
    columns = {"F_squared_calc": calculated + 0 * given.sigma, "F_squared_meas": given.intensity}
    return write_list(given, "x.fcf", "_", columns | {"F_squared_sigma": given.sigma})


def write_mmcif(given):
    amplitudes = np.sqrt(given.intensity.clip(0))
    return write_list(given, "x-sf.cif", ".", {"F_calc_au": given.sigma, "F_meas_au": amplitudes})


def write_embedded(given):
    hkl = Path(write_shelx(given)).read_text()
    Path("y.cif").write_text(f"{cif_head(given, '_')}_shelx_hkl_file\n;\n{hkl};\n")
    return "y.cif"


def write_mtz(given, calculated=1.0):
    mtz = gemmi.Mtz(with_base=True)
    mtz.spacegroup = gemmi.SpaceGroup(given.space_group)
    mtz.set_cell_for_all(gemmi.UnitCell(*given.cell))
    for label, kind in (("FC", "F"), ("PHIC", "P"), ("I", "J"), ("SIGI", "Q")):
        mtz.add_column(label, kind)
    other = calculated + 0 * given.sigma
    mtz.set_data(np.c_[given.hkl, other, other, given.intensity, given.sigma].astype(np.float32))
    mtz.write_to_file("x.mtz")
    return "x.mtz"


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("write", [write_shelx, write_fcf, write_mmcif, write_embedded, write_mtz])
def test_each_format_gives_the_measurements(crystal, write, zipped):
    given, path = crystal[1], Path(write(crystal[1]))
    if zipped:
        data = gzip.compress(path.read_bytes())
        path.unlink()
        (path := Path(f"{path}.gz")).write_bytes(data)
    read = sp.read(path, "reflections")
    assert read.space_group == given.space_group
    np.testing.assert_allclose(read.cell, given.cell, rtol=1e-5)
    np.testing.assert_array_equal(read.hkl, given.hkl)
    ours, true = (each.intensity.clip(0) / each.intensity.max() for each in (read, given))
    np.testing.assert_allclose(ours, true, atol=1e-4)


def test_atoms_phases_and_calculated_amplitudes_never_reach_the_solver(crystal, rng):
    def held(path):
        return {
            name: np.asarray(x).tolist() for name, x in vars(sp.read(path, "reflections")).items()
        }

    given = crystal[1]
    for write in (write_fcf, write_mtz):
        assert held(write(given)) == held(write(given, rng.random(len(given.hkl))))
    assert held(write_shelx(given)) == held(write_shelx(given, "CL1 4 0.1 0.2 0.3 11 0.05\nHKLF 4"))


def test_flags_override_the_files(crystal):
    flags = {
        "cell": (9, 9, 9, 90, 90, 90),
        "space_group": "P222",
        "formula": "C6 S",
        "resolution": 2,
    }
    read = sp.read(write_shelx(crystal[1]), "reflections", **flags)
    assert (read.space_group, read.formula) == ("P 2 2 2", "C6 S")
    assert np.linalg.norm(read.hkl, axis=1).max() <= 9 / 2


@pytest.mark.parametrize(
    "spoil, cause",
    [
        (lambda given: Path("x.ins").unlink(), "no cell"),
        (lambda given: write_shelx(given, "HKLF 5"), "HKLF 5"),
        (lambda given: Path("x.hkl").write_text(Path("x.hkl").read_text()[:3317]), "truncated"),
        (
            lambda given: Path("x.hkl").write_bytes(Path(write_mtz(given)).read_bytes()[:999]),
            "truncated",
        ),
        (
            lambda given: Path("x.hkl").write_text(Path(write_embedded(given)).read_text()[:999]),
            "truncated",
        ),
        (lambda given: Path("x.ins").write_text("CELL 0.7 5 5 5 90 90\n"), "six numbers"),
    ],
)
def test_bad_input_gets_one_line(crystal, capsys, spoil, cause):
    write_shelx(crystal[1])
    spoil(crystal[1])
    assert main(["crystal", "x.hkl", "-o", "out.res"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not Path("out.res").exists()


def test_an_input_is_never_overwritten(crystal, capsys):
    write_shelx(crystal[1])
    before = Path("x.ins").rename("x.res").read_text()
    assert main(["crystal", "x.hkl", "-o", "x.res"]) == 2
    assert Path("x.res").read_text() == before


@pytest.mark.parametrize("suffix", [".res", ".cif", ".pdb"])
def test_written_atoms_are_the_true_ones(crystal, solved, suffix):
    solved.write(path := Path("out" + suffix))
    read, true = read_model(path), refined(crystal[0])
    assert len(read.positions) == len(true.positions) and (read.numbers == 17).sum() == 4
    assert (true.matched(read.positions, "P 1") >= 0).all()


def test_written_maps_peak_at_the_heavy_atom(solved):
    solved.write("out.mtz"), solved.write("out.ccp4")
    mtz = gemmi.read_mtz_file("out.mtz")
    labels = (mtz.columns_with_type(kind)[0].label for kind in "FP")
    for grid in (
        mtz.transform_f_phi_to_map(*labels, sample_rate=4),
        gemmi.read_ccp4_map("out.ccp4", setup=True).grid,
    ):
        assert (
            grid.interpolate_value(gemmi.Fractional(*solved.positions[0])) > 0.6 * grid.array.max()
        )


def test_a_simulated_crystal_is_solved_from_the_command_line(capsys):
    assert main(["simulate", "--molecule", "P21", "-k", "15", "-o", "m.hkl"]) == 0
    capsys.readouterr()
    assert main(["crystal", "m.hkl", "--json", "--plot", "m.png"]) == 0
    report = json.loads(capsys.readouterr().out)
    found = read_model(Path("m.truth.cif")).matched(np.array(report["positions"]), "P 1 21 1")
    assert (found >= 0).all() and Path("m.png").stat().st_size
    assert main(["crystal", "m.hkl", "--resolution", "2"]) == 1
