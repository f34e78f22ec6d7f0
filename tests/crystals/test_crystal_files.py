"""Reading reflections and writing structures, in each file format.

The inputs are written here or by gemmi, and other libraries read the outputs back. Each `write_`
function puts the `given` reflections into the working folder, and returns the file's name.
"""

import gzip
import json
import warnings
from dataclasses import replace
from pathlib import Path

import gemmi
import numpy as np
import pytest

import sparsephase as sp
from sparsephase.cli import main
from sparsephase.crystals.molecules import molecule, reflections_of
from sparsephase.formats.shelx import read_cards
from sparsephase.formats.shelx_hkl import read_hkl
from sparsephase.signals.reflections import parse_formula
from sparsephase.study.public_data.refined_models import read_model, refined


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_shelx(given, cards="HKLF 4"):
    """Write x.hkl, and beside it an x.ins for P21/c that ends with these `cards`."""
    rows = [*zip(given.hkl.tolist(), given.intensity / 10, given.sigma / 10, strict=True)]
    lines = [f"{h:4}{k:4}{m:4}{i:8.1f}{s:8.1f}   1\n" for (h, k, m), i, s in rows]
    Path("x.hkl").write_text("".join(lines) + "   0   0   0    0.00    0.00\nTITL not data\n")
    cell = " ".join(map(str, given.cell))
    head = f"TITL x\nCELL 0.71 {cell}\nLATT 1\nSYMM -X, 0.5+Y, =\n 0.5-Z\nSFAC C N O CL\n"
    Path("x.ins").write_text(f"{head}UNIT 36 4 12 4\n{cards}\nEND\n")
    return "x.hkl"


def cif_head(given, mark):
    """Return a block with the cell and the group. `mark` is "_" in a CIF and "." in an mmCIF."""
    names = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
    cell = "".join(f"_cell{mark}{n} {x}\n" for n, x in zip(names, given.cell, strict=True))
    return f"data_x\n{cell}_symmetry{mark}space_group_name_H-M '{given.space_group}'\n"


def write_refln_loop(given, name, mark, columns):
    tags = "".join(f"_refln{mark}{tag}\n" for tag in ("index_h", "index_k", "index_l", *columns))
    values = np.transpose([*columns.values()])
    rows = (" ".join(map(str, [*h, *v])) for h, v in zip(given.hkl, values, strict=True))
    Path(name).write_text(f"{cif_head(given, mark)}loop_\n{tags}" + "\n".join(rows) + "\n")
    return name


def write_fcf(given, calculated=1.0):
    columns = {"F_squared_calc": calculated + 0 * given.sigma, "F_squared_meas": given.intensity}
    return write_refln_loop(given, "x.fcf", "_", columns | {"F_squared_sigma": given.sigma})


def write_mmcif(given):
    amplitudes = np.sqrt(given.intensity.clip(0))
    return write_refln_loop(
        given, "x-sf.cif", ".", {"F_calc_au": given.sigma, "F_meas_au": amplitudes}
    )


def write_cif_with_hkl(given):
    hkl = Path(write_shelx(given)).read_text()
    Path("y.cif").write_text(f"{cif_head(given, '_')}_shelx_hkl_file\n;\n{hkl};\n")
    return "y.cif"


def write_cif_with_fcf(given):
    fcf = Path(write_fcf(given)).read_text()
    Path("y.cif").write_text(f"{cif_head(given, '_')}_shelx_hkl_file\n;\n{fcf};\n")
    return "y.cif"


def write_twin_loop(given):
    """List a twin as Jana does. Every third reflection has a second row, for the other domain."""
    tags = ("datum_id", "index_h", "index_k", "index_l", "individual_id", "F_squared_meas")
    rows = [
        f"{number} {h + 20 * (domain - 1)} {k} {m} {domain} {given.intensity[number]}\n"
        for number, (h, k, m) in enumerate(given.hkl)
        for domain in ((1, 2) if number % 3 == 0 else (1,))
    ]
    loop = "".join(f"_twin_refln_{tag}\n" for tag in tags)
    Path("y.cif").write_text(f"{cif_head(given, '_')}loop_\n{loop}{''.join(rows)}")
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
@pytest.mark.parametrize(
    "write",
    [
        write_shelx,
        write_fcf,
        write_mmcif,
        write_cif_with_hkl,
        write_cif_with_fcf,
        write_twin_loop,
        write_mtz,
    ],
)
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
    def fields_read(path):
        return {
            name: np.asarray(x).tolist() for name, x in vars(sp.read(path, "reflections")).items()
        }

    given = crystal[1]
    for write in (write_fcf, write_mtz):
        assert fields_read(write(given)) == fields_read(write(given, rng.random(len(given.hkl))))
    assert fields_read(write_shelx(given)) == fields_read(
        write_shelx(given, "CL1 4 0.1 0.2 0.3 11 0.05\nHKLF 4")
    )


def test_a_list_without_instructions_may_be_declared_as_amplitudes(crystal):
    path = write_shelx(crystal[1])
    numbers = sp.read(path, "reflections").intensity
    assert (sp.read(path, "reflections", labels="F_meas").intensity == numbers).all()
    Path("x.ins").unlink()
    flags = {"cell": crystal[1].cell, "space_group": "P21/c", "labels": "F_meas"}
    np.testing.assert_allclose(
        sp.read(path, "reflections", **flags).intensity, numbers * abs(numbers)
    )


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
        (lambda given: write_shelx(given, "HKLF 6"), "HKLF 6"),
        (lambda given: write_shelx(given, "HKLF 4 1 0 0 1 0 1 0 1 0 0"), "positive determinant"),
        (lambda given: write_shelx(given, "+absent.inc"), "absent.inc"),
        (lambda given: write_shelx(given, "+x.ins"), "includes itself"),
        (lambda given: Path("x.hkl").write_text(Path("x.hkl").read_text()[:3317]), "truncated"),
        (
            lambda given: Path("x.hkl").write_bytes(Path(write_mtz(given)).read_bytes()[:999]),
            "truncated",
        ),
        (
            lambda given: Path("x.hkl").write_text(
                Path(write_cif_with_hkl(given)).read_text()[:999]
            ),
            "truncated",
        ),
        (lambda given: Path("x.ins").write_text("CELL 0.7 5 5 5 90 90\n"), "six numbers"),
    ],
)
def test_bad_input_gives_a_one_line_error_and_no_output(crystal, capsys, spoil, cause):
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


def assert_read(path, given, **flags):
    """Read the file, check that it holds `given` up to a scale, and return what was read."""
    read = sp.read(path, "reflections", **flags)
    np.testing.assert_allclose(read.cell, given.cell, rtol=1e-4)
    np.testing.assert_array_equal(read.hkl, given.hkl)
    ours, true = (each.intensity.clip(0) / each.intensity.max() for each in (read, given))
    np.testing.assert_allclose(ours, true, atol=1e-4)
    assert read.space_group == given.space_group
    return read


def write_rows(form, hkl, *columns, name="x.hkl"):
    """Write one line for each reflection, with the format string `form`."""
    rows = (form.format(*h, *rest) for h, *rest in zip(hkl.tolist(), *columns, strict=True))
    Path(name).write_text("\n".join(rows) + "\n")
    return name


@pytest.mark.parametrize(
    "old, new",
    [
        ("TITL x\n", "TITL x = y\n  cellobiose.res\n  lattice7.res\n"),
        ("=\n", "= the rest is below\n"),
        ("LATT 1", "+symmetry.inc"),
        (
            "SFAC C N O CL",
            "SFAC C N\nSFAC O2- 3.7 16 2.8 6.6 1.5 .3 1.6 43 .2 0 0 =\n 30 .7 16\nSFAC CL",
        ),
        ("\n", "\n    "),
    ],
)
def test_instructions_are_read_as_shelxl_reads_them(crystal, old, new):
    write_shelx(crystal[1], "HKLF4")
    Path("symmetry.inc").write_text("LATT 1\nEND\n")
    Path("x.ins").write_text(Path("x.ins").read_text().replace(old, new))
    read = assert_read("x.hkl", crystal[1])
    assert parse_formula(read.formula) == {"C": 36, "N": 4, "O": 12, "Cl": 4}


@pytest.mark.parametrize("form", ["{:12.2f}{:12.2f}", "{:8.1f}{:11.2f}", "{:10.2f}{:8.1f}"])
def test_wider_columns_are_not_cut(crystal, form):
    write_shelx(given := crystal[1])
    write_rows("{:4}{:4}{:4}" + form, given.hkl, given.intensity / 10, given.sigma / 10)
    np.testing.assert_allclose(assert_read("x.hkl", given).sigma, given.sigma / 10, atol=0.06)


def test_batches_are_scaled_and_a_twin_gives_its_largest_domain(crystal, rng):
    given, form = crystal[1], "{:4}{:4}{:4}{:8.1f}{:8.1f}{:4}"
    batches, values = rng.integers(1, 3, len(given.hkl)), given.intensity / 10
    write_shelx(given, "BASF 0.5\nHKLF 4")
    assert_read(write_rows(form, given.hkl, values / batches, given.sigma / 10, batches), given)
    write_shelx(given, "BASF 0.1\nHKLF 5")
    # Every other reflection overlaps one of a second domain, which is listed before it.
    rows = np.sort(np.r_[: len(values), : len(values) : 2])
    is_second = np.r_[rows[1:] == rows[:-1], False]
    hkl = given.hkl[rows] + is_second[:, None] * [0, 20, 0]
    assert_read(
        write_rows(form, hkl, values[rows], given.sigma[rows] / 10, 1 - 3 * is_second), given
    )


def test_the_hklf_card_of_a_cif_applies_to_the_hkl_beside_it(crystal):
    write_shelx(given := crystal[1], "HKLF 3 1 0 0 1 0 -1 0 1 0 0")
    Path("x.cif").write_text(
        f"{cif_head(given, '_')}_shelx_res_file\n;\n{Path('x.ins').read_text()};\n"
    )
    Path("x.ins").unlink()
    amplitudes = np.sqrt(given.intensity.clip(0))
    assert_read(
        write_rows("{:4}{:4}{:4}{:8.3f}    1.00", given.hkl[:, ::-1] * [1, -1, 1], amplitudes),
        given,
    )


def test_an_fcf_without_tags_holds_amplitudes(crystal):
    write_shelx(given := crystal[1])
    amplitudes = np.sqrt(given.intensity.clip(0))
    assert_read(
        write_rows(
            "{:4}{:4}{:4}{:8.2f}    1.00   -5.00    0.00", given.hkl, amplitudes, name="x.fcf"
        ),
        given,
    )


def test_a_cif_block_is_chosen_by_the_file_name_or_by_the_flag(crystal):
    write_shelx(given := crystal[1])
    Path("x.ins").unlink()
    other = cif_head(given, "_").replace("data_x", "data_other").replace("length_a ", "length_a 1")
    Path("x.cif").write_text(other + cif_head(given, "_"))
    assert_read("x.hkl", given)
    Path("x.cif").write_text(other + cif_head(given, "_").replace("data_x", "data_mine"))
    with pytest.raises(ValueError, match=r"'other', 'mine'.*--variable"):
        sp.read("x.hkl", "reflections")
    assert_read("x.hkl", given, variable="mine")


@pytest.mark.parametrize("tag", ["", ".wavelength", ".value"])
def test_a_wavelength_is_read_and_never_invented(crystal, solved, tag):
    lines = f"_diffrn_radiation_wavelength{tag} 0.9795\n"
    lines += f"_chemical_formula_sum '{'C1.5 ' * 30}[+ solvent]'\n"
    path = Path(write_fcf(crystal[1]))
    path.write_text(path.read_text() + lines)
    read = sp.read(path, "reflections")
    assert read.wavelength == 0.9795 and parse_formula(read.formula) == {"C": 45}
    solved.write("out.res")
    assert "\nCELL 0.00000 " in Path("out.res").read_text()


def test_p4p_cif_od_and_xds_files_are_read(crystal):
    write_shelx(given := crystal[1])
    Path("x.ins").unlink()
    cell = " ".join(map(str, given.cell))
    Path("x.p4p").write_text(f"FILEID SAINT\nCELL {cell} 999.9\nSOURCE CU 1.54184 1.54056\n")
    assert assert_read("x.hkl", given, space_group="P2(1)/c").wavelength == 1.54184
    Path("x.cif_od").write_text(cif_head(given, "_"))
    assert_read("x.hkl", given)
    items = "".join(
        f"!ITEM_{name}={n}\n" for n, name in enumerate(["H", "K", "L", "IOBS", "SIGMA(IOBS)"], 1)
    )
    head = "!FORMAT=XDS_ASCII    MERGE=TRUE    FRIEDEL'S_LAW=TRUE\n!SPACE_GROUP_NUMBER=   14\n"
    head += f"!UNIT_CELL_CONSTANTS= {cell}\n!X-RAY_WAVELENGTH= 0.0251\n"
    head += f"!NUMBER_OF_ITEMS_IN_EACH_DATA_RECORD=5\n{items}!END_OF_HEADER\n"
    rows = Path(write_rows("{:6}{:6}{:6} {:.4E} {:.3E}", given.hkl, given.intensity, given.sigma))
    Path("XDS_ASCII.HKL").write_text(f"{head}{rows.read_text()} 1 1 1 9E9 -1.0\n!END_OF_DATA\n")
    assert assert_read("XDS_ASCII.HKL", given).radiation == "electron"
    # XSCALE names a wavelength for each set, and a negative one is unknown.
    text = Path("XDS_ASCII.HKL").read_text()
    for stated, wavelength in (("1.54180", 1.5418), ("-1.00000", None)):
        line = f"! ISET= 1 X-RAY_WAVELENGTH= {stated} (<0 if unknown)"
        Path("scaled.hkl").write_text(text.replace("!X-RAY_WAVELENGTH= 0.0251", line))
        assert assert_read("scaled.hkl", given).wavelength == wavelength


def write_mtz_columns(cell, group, named, rows):
    """Write an MTZ file. `named` lists each column's label and type, as in "I J, SIGI Q"."""
    mtz = gemmi.Mtz(with_base=True)
    mtz.spacegroup, mtz.valm = gemmi.SpaceGroup(group), -999
    mtz.set_cell_for_all(gemmi.UnitCell(*cell))
    for column in named.split(", "):
        mtz.add_column(*column.split())
    if "BATCH" in named:
        mtz.batches.append(gemmi.Mtz.Batch())
    mtz.set_data(np.array(rows, np.float32))
    mtz.write_to_file("x.mtz")
    return "x.mtz"


def test_the_measured_column_of_an_mtz_is_the_one_that_a_sigma_follows(crystal):
    given = crystal[1]
    rows = np.c_[given.hkl, given.sigma, given.sigma, np.sqrt(given.intensity.clip(0)), given.sigma]
    rows = [*rows, [9, 9, 9, 1, 1, -999, -999]]
    write_mtz_columns(given.cell, given.space_group, "2FOFC F, PH P, F_wt F, SIGF_wt Q", rows)
    assert_read("x.mtz", given)
    assert_read("x.mtz", given, labels="F_wt")


def test_an_mtz_keeps_friedel_mates_and_unmerged_indices_apart():
    def read(named, row):
        return sp.read(
            write_mtz_columns((7, 8, 9, 90, 90, 90), "P 2 2 2", named, [row]), "reflections"
        )

    mates = read("I(+) K, SIGI(+) M, I(-) K, SIGI(-) M", [1, 2, 3, 10, 1, 20, 2])
    assert mates.hkl.tolist() == [[1, 2, 3], [-1, -2, -3]] and mates.sigma.tolist() == [1, 2]
    unmerged = read("M/ISYM Y, BATCH B, I J, SIGI Q", [1, 2, 3, 2, 1, 20, 2])
    assert unmerged.hkl.tolist() == [[-1, -2, -3]]  # ISYM 2 is the Friedel mate


def test_the_res_keeps_the_users_header(crystal):
    cards = [
        "ZERR 4 0.001 0.002 0.003 0 0.01 0",
        "DISP Cl 0.1 0.2",
        "TEMP -173",
        "SIZE 0.1 0.2 0.3",
    ]
    write_shelx(crystal[1], "\n".join([*cards, "HKLF 4 10"]))
    assert main(["crystal", "x.hkl", "-o", "out.res"]) == 0
    lines = Path("out.res").read_text().splitlines()
    assert {*cards, "SFAC C N O CL", "UNIT 36 4 12 4", "HKLF 4 10"} <= set(lines)
    assert max(map(len, lines)) <= 80 and (read_model(Path("out.res")).numbers == 17).sum() == 4


@pytest.mark.parametrize(
    "group, card, is_kept",
    [
        ("P 1 21 1", "TWIN", True),
        ("P 1 21/c 1", "TWIN", False),
        ("P 1 21/c 1", "TWIN -1 0 0 0 1 0 0 0 -1", False),
        ("P 1 21/c 1", "TWIN 1 0 0 0 -1 0 0 0 -1", True),
        ("P 1 21 1", "TWIN -1 0 0 0 1 0 0 0 -1 -4", True),
    ],
)
def test_a_twin_law_is_kept_unless_the_point_group_has_it(crystal, solved, group, card, is_kept):
    read = sp.read(write_shelx(crystal[1], f"{card}\nBASF 0.3\nHKLF 4"), "reflections")
    replace(solved, _reflections=read, space_group=group).write("out.res")
    lines = Path("out.res").read_text().splitlines()
    assert (card in lines, "BASF 0.3" in lines) == (is_kept, is_kept)


def test_the_outputs_state_the_resolution_and_the_peaks_that_are_left(rng):
    found = sp.solve_crystal(reflections_of(rng, molecule(rng, 6, "P -1"), 0.6))
    found.write("out.res"), found.write("out.cif")
    model, after = Path("out.res").read_text().split("\nEND\n")
    block = gemmi.cif.read("out.cif").sole_block()
    for stated in (read_cards(model)["SHEL"][0][1], block.find_value("_refine_ls_d_res_high")):
        assert float(stated) == pytest.approx(0.8, abs=0.005)
    names, *_, heights = zip(*map(str.split, after.splitlines()), strict=True)
    assert names[:2] == ("Q1", "Q2") and float(heights[0]) == max(map(float, heights))
    assert float(block.find_value("_refine_diff_density_max")) == pytest.approx(
        float(heights[0]), abs=0.006
    )


def test_a_res_for_electrons_has_their_form_factors(crystal, solved):
    read = sp.read(write_shelx(crystal[1]), "reflections", radiation="electron")
    replace(solved, _reflections=read).write("out.res")
    name, *numbers = read_cards(Path("out.res").read_text())["SFAC"][0]
    a, b = np.reshape(numbers[:8], (4, 2)).astype(float).T
    table = gemmi.Element(name).c4322.calculate_sf(0.09)
    assert len(numbers) == 14 and a @ np.exp(-0.09 * b) + float(numbers[8]) == pytest.approx(
        table, rel=0.02
    )


@pytest.mark.parametrize("group", ["I2/a", "I41/a", "P21/n", "R-3"])
def test_other_programs_open_the_outputs(rng, group):
    ase, mrcfile = pytest.importorskip("ase.io"), pytest.importorskip("mrcfile")
    truth = molecule(rng, 6, group)
    found = sp.solve_crystal(reflections_of(rng, truth))
    for suffix in ("cif", "ccp4", "pdb", "res"):
        found.write(f"out.{suffix}")
    with warnings.catch_warnings(action="ignore"):
        atoms = ase.read("out.cif")
    assert len(atoms) == len(refined(truth).positions) and len(ase.read("out.pdb")) == 6
    assert (refined(truth).matched(atoms.get_scaled_positions(), "P 1") >= 0).all()
    with mrcfile.open("out.ccp4") as image:
        assert image.header.ispg > 0
    assert gemmi.read_structure("out.pdb").find_spacegroup().xhm() == found.space_group
    assert "\nLATT -" not in Path("out.res").read_text()


def test_a_value_without_a_point_has_two_implied_decimals_in_fixed_columns_alone():
    fixed = read_hkl("   1   0   0  123456     250\n   2   0   0 123456.    2.50\n")
    assert (fixed.values.tolist(), fixed.sigma.tolist()) == ([1234.56, 123456], [2.5, 2.5])
    assert read_hkl("1 0 0 123456 250\n2 0 0 7 1\n").values.tolist() == [123456, 7]
