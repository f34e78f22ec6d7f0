"""Files as instruments and other programs write them give the same spectrum, or say why not."""

import gzip
import subprocess
import sys
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
import openpyxl
import pandas as pd
import pytest
import tifffile
from astropy.io import fits
from PIL import Image
from scipy.io import savemat, wavfile
from scipy.sparse import csc_array

import sparsephase as sp
from sparsephase.formats.flags import Reading
from sparsephase.formats.reading import read_for_locate

F = np.linspace(0.2, 0.45, 60)
POWER, ERROR = 9 + 4 * np.cos(90 * F), np.full(60, 0.1)
# The columns that `write_table` can write: frequency, power, error, row numbers from 0 and from 1,
# and some other quantity.
COLUMNS = {"f": F, "p": POWER, "e": ERROR, "i": np.arange(60), "j": np.arange(1, 61), "o": -F}
IMAGE = (np.abs(np.fft.fft2([[3, 0, 0], [0, 1, 2]], (12, 16))) ** 2).round().astype(np.uint8)


@pytest.fixture(autouse=True)
def in_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path="data", kind="power", **flags):
    return read_for_locate(path, Reading(kind, **flags))


def assert_is_the_table(spectrum, has_errors=False):
    np.testing.assert_allclose(spectrum.frequencies[:, 0], F)
    np.testing.assert_allclose(spectrum.power, POWER)
    assert np.allclose(spectrum.errors, ERROR) if has_errors else spectrum.errors is None


def assert_is_the_image(path="data", **flags):
    np.testing.assert_array_equal(read(path, layout="natural", **flags)[0].power, IMAGE)


def write_table(header, order, separator=","):
    """Write the file "data", with a column of `COLUMNS` for each letter of `order`."""
    rows = np.transpose([COLUMNS[letter] for letter in order])
    np.savetxt("data", rows, "%.17g", separator, header=header, comments="")


@pytest.mark.parametrize(
    ("header", "order", "separator"),
    [
        ("error,power,frequency", "epf", ","),
        ("# Power (mW)  Frequency [THz]", "pf", " "),
        ("counts;x", "pf", ";"),
        ("signal\tsigma\tq\nV\tV\t1/nm", "pef", "\t"),
        ('"","freq","power"', "jfp", ","),
        ('"freq" "power"', "jfp", " "),
        ("index,flux,flux_err,freq", "ipef", ","),
        ("freq,power,phase", "fpo", ","),
        ("run,freq,temperature,intensity,phase,std", "jfopoe", ","),
        ("# wavelength 632.8", "fp", " "),
    ],
)
def test_names_decide_the_roles(header, order, separator):
    write_table(header, order, separator)
    assert_is_the_table(read()[0], "e" in order)


@pytest.mark.parametrize(
    ("header", "order", "picks"),
    [
        ("", "fpeo", "1,2,3"),
        ("freq,left,right,err", "fope", "freq,RIGHT,4"),
        ("a,b,v2,err", "ofpe", "pairs:b,3,4"),
    ],
)
def test_unclear_roles_are_refused_until_the_user_picks_columns(header, order, picks):
    write_table(header, order)
    with pytest.raises(ValueError, match="--columns"):
        read()
    spectrum, notes = read(columns=picks)
    assert_is_the_table(spectrum, True)
    assert notes[-1].startswith("took the columns")
    with pytest.raises(ValueError, match="'9' is not"):
        read(columns="1,9")


@pytest.mark.parametrize("remark", ["", "fine"])
def test_the_header_still_applies_when_a_column_of_remarks_is_dropped(remark):
    pd.DataFrame({"power": POWER, "freq": F, "remark": remark}).to_csv("data", index=False)
    assert_is_the_table(read()[0])


def test_a_column_of_wavelengths_is_inverted_unless_the_user_says_no():
    write_table("Wavelength (nm),R", "fp")
    spectrum, notes = read()
    assert np.allclose(spectrum.frequencies[:, 0], 1 / F) and "positions are in nm" in notes
    assert_is_the_table(read(axis="frequency")[0])


def test_empty_cells_and_unusable_errors_are_unmeasured():
    table = pd.DataFrame({"err": ERROR, "freq": F, "power": POWER})
    table.loc[[0, 7], "power"], table.loc[[3, 4], "err"] = np.nan, (0, -1)
    table.to_csv("data")
    spectrum, notes = read()
    assert np.flatnonzero(~spectrum.measured).tolist() == [0, 3, 4, 7]
    assert "left out 2 rows whose error is not above 0" in notes


def test_distances_may_be_ragged():
    Path("data").write_text("1, 3, 4\n2, 3\n1\n")
    assert sp.read("data", "distances").tolist() == [1, 1, 2, 3, 3, 4]


def test_a_touchstone_file_is_refused():
    write_table("! a filter\n# GHz S MA R 50", "fpopopopo", " ")
    with pytest.raises(ValueError, match="Touchstone"):
        read()


def test_a_workbook_gives_its_only_sheet_with_numbers():
    book = openpyxl.Workbook()
    book.active.append(["only words"])
    sheet = book.create_sheet("run 2")
    for row in [
        ["Monday"],
        [],
        [None, "power", "freq"],
        *([None, *row] for row in zip(POWER, F, strict=True)),
    ]:
        sheet.append(row)
    book.save("data")
    spectrum, notes = read()
    assert_is_the_table(spectrum)
    assert "took the array 'run 2'" in notes


@pytest.mark.parametrize("form", ["D", "60D", "PD()", "header"])
def test_fits_tables_and_header_axes_give_the_same_spectrum(form):
    if form == "header":
        unit = fits.PrimaryHDU(POWER)
        unit.header.update(CRPIX1=3, CRVAL1=F[2], CDELT1=F[1] - F[0])
    else:
        columns = [
            fits.Column(n, form, array=x if form == "D" else [x])
            for n, x in (("FLUX", POWER), ("FREQ", F))
        ]
        unit = fits.BinTableHDU.from_columns(columns)
    unit.writeto("plain")
    Path("data").write_bytes(gzip.compress(Path("plain").read_bytes()))
    assert_is_the_table(read()[0])


def test_the_nexus_default_is_read_with_its_axis():
    with h5py.File("data", "w", userblock_size=2048) as file:
        file["scan/plot/y"], file["scan/plot/q"], file["dark"] = POWER, F, ERROR
        file.attrs["default"], file["scan"].attrs["default"] = "scan", "plot"
        file["scan/plot"].attrs.update(signal="y", axes="q")
        file["scan/loop"] = h5py.SoftLink("/scan")
    assert_is_the_table(read()[0])


@pytest.mark.parametrize("target", ["frames.h5", "absent.h5", "../frames.h5"])
def test_links_are_followed_only_within_the_folder(target):
    Path("run").mkdir()
    for path in ("frames.h5", "run/frames.h5"):
        with h5py.File(path, "w") as file:
            file.create_dataset("frames", data=IMAGE, **hdf5plugin.Bitshuffle())
    with h5py.File("run/data", "w") as file:
        file["detector/flat"], file["detector/data"] = (
            IMAGE + 1,
            h5py.ExternalLink(target, "frames"),
        )
        file["entry_1/data_1/data"] = h5py.SoftLink("/detector/data")
    if target == "frames.h5":
        assert_is_the_image("run/data")
    else:
        with pytest.raises(ValueError, match=f"links to {target}"):
            read("run/data")


def test_a_missing_filter_or_codec_is_named():
    with h5py.File("data", "w") as file:
        data = file.create_dataset("a", (4,), int, compression=32999, allow_unknown_filter=True)
        data.id.write_direct_chunk((0,), b"packed")
    with pytest.raises(ValueError, match="needs the filter 32999"):
        read()
    tifffile.imwrite("data", IMAGE)
    with tifffile.TiffFile("data", mode="r+b") as file:
        file.pages[0].tags["Compression"].overwrite(tifffile.COMPRESSION.THUNDERSCAN)
    with pytest.raises(ValueError, match="needs the codec THUNDERSCAN"):
        read()


@pytest.mark.parametrize("mask", ["bad", "data:bad"])
def test_a_mask_may_be_an_array_of_a_file(mask):
    with h5py.File("data", "w") as file:
        file["image"], file["bad"] = IMAGE, np.eye(12, 16)
    assert (~read(variable="image", mask=mask)[0].measured).sum() == 12


@pytest.mark.parametrize(
    "write",
    [
        lambda: tifffile.imwrite("data", IMAGE, compression="lzw"),
        lambda: tifffile.imwrite("data", 255 - IMAGE, photometric="miniswhite"),
        lambda: tifffile.imwrite(
            "data", 255 - IMAGE, colormap=np.tile(np.arange(256, dtype=np.uint16)[::-1], (3, 1))
        ),
        lambda: tifffile.imwrite("data", np.dstack([IMAGE] * 3), photometric="rgb"),
        lambda: Image.fromarray(IMAGE.astype(np.uint16)).save("data", "PNG"),
        lambda: Image.fromarray(IMAGE).convert("RGBA").save("data", "PNG"),
        lambda: Image.fromarray(IMAGE).quantize().save("data", "PNG"),
    ],
)
def test_pictures_in_every_encoding_give_the_same_grey_levels(write):
    write()
    assert_is_the_image()


def test_a_jpeg_is_read_up_to_its_compression_error():
    Image.fromarray(IMAGE).save("data", "JPEG", quality=100)
    np.testing.assert_allclose(read(layout="natural")[0].power, IMAGE, atol=2)


def test_a_detectors_marker_is_unmeasured_but_noise_below_zero_is_not():
    tifffile.imwrite("data", np.where(np.eye(12, 16), -1, IMAGE.astype(np.int32)))
    assert (~read()[0].measured).sum() == 12
    tifffile.imwrite("data", IMAGE.astype(np.int32) - 8)
    assert read()[0].measured.all()


def test_an_echo_in_a_recording_is_in_seconds(rng):
    sound = np.r_[rng.standard_normal(3000), np.zeros(1000)]
    sound += 0.5 * np.roll(sound, 400)
    wavfile.write("data", 8000, (1000 * np.c_[sound, sound]).astype(np.int16))
    found = sp.locate(read(kind="waveform")[0])
    assert found.status == "recovered" and np.ptp(found.positions) == pytest.approx(0.05, abs=1e-4)
    with pytest.raises(ValueError, match="--kind waveform"):
        read()


def test_empty_and_sparse_arrays_of_matlab_7_3():
    matrix = csc_array(IMAGE.astype(float))
    with h5py.File("data", "w", userblock_size=512) as file:
        file["a/data"], file["a/ir"], file["a/jc"] = matrix.data, matrix.indices, matrix.indptr
        file["empty"] = np.uint64([0, 0])
        file["a"].attrs["MATLAB_sparse"], file["empty"].attrs["MATLAB_empty"] = 12, 1
    with Path("data").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert_is_the_image()


# A shape just over the size limit of 2e8 values.
HUGE = (2**14, 2**14)


def huge_fits():
    """Write a FITS table of the shape `HUGE`, whose data is only a hole in the file."""
    unit = fits.BinTableHDU.from_columns([fits.Column("FLUX", "B", array=[0])])
    unit.header.update(NAXIS1=HUGE[0], NAXIS2=HUGE[1], TFORM1=f"{HUGE[0]}B")
    head = fits.PrimaryHDU().header.tostring() + unit.header.tostring()
    with Path("data").open("wb") as file:
        file.write(head.encode())
        file.truncate(len(head) + 2**28 + 2880)


def huge_hdf5():
    with h5py.File("data", "w") as file:
        file.create_dataset("a", HUGE, float, chunks=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
@pytest.mark.parametrize(
    "write",
    [
        lambda: savemat(
            "data", {"run": {"a": np.zeros(HUGE, np.uint8)}}, False, do_compression=True
        ),
        lambda: tifffile.imwrite("data", shape=HUGE, dtype=np.uint8),
        lambda: Image.new("1", HUGE).save("data", "PNG"),
        huge_fits,
        huge_hdf5,
    ],
)
def test_the_size_limit_is_checked_before_memory_is_taken(write):
    write()
    code = """import sparsephase as sp
try: sp.read("data", "power")
except ValueError as reason: print(reason, open("/proc/self/status").read())"""
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "limit" in said and int(said.split("VmHWM:")[1].split()[0]) < 250_000
