"""Values are read as NeXus, FITS, PNG, TIFF, .xlsx and WAV specify: scaled, turned or missing."""

import io

import numpy as np
import pytest
from PIL import Image, ImageOps
from scipy.io import wavfile

from sparsephase.formats.decoders.dialect import Numbers
from sparsephase.formats.decoders.opening import decode_file
from sparsephase.formats.flags import Reading
from sparsephase.formats.reading import read_for_locate

POWER = 2 + np.cos(np.arange(20.0))


def cells(path, variable=None):
    return decode_file(path, variable, None, Numbers.DECIMALS).cells


def spectrum(path):
    return read_for_locate(path, Reading("power"))[0]


def test_nexus_bin_edges_scaling_and_errors_are_applied(tmp_path):
    with pytest.importorskip("h5py").File(tmp_path / "x.nxs", "w") as file:
        group = file.create_group("entry/data")
        group.attrs.update(NX_class="NXdata", signal="data", axes="q")
        group.update(data=POWER, data_errors=POWER / 10, data_scaling_factor=3.0)
        group.update(q=np.arange(21), q_offset=1.0, q_scaling_factor=10.0)
    read = spectrum(tmp_path / "x.nxs")
    np.testing.assert_allclose(read.frequencies.ravel(), 10 * (np.arange(20) + 1.5))
    np.testing.assert_allclose([read.power, read.errors], [3 * POWER, 0.3 * POWER])


def test_fits_nulls_become_nan_and_axes_follow_the_header(tmp_path):
    fits, path = pytest.importorskip("astropy.io.fits"), tmp_path / "x.fits"
    columns = [
        fits.Column("f", "D", array=[1, 2, 3]),
        fits.Column("n", "J", null=-9, array=[5, -9, 7]),
    ]
    fits.BinTableHDU.from_columns(columns).writeto(path)
    np.testing.assert_array_equal(cells(path)[:, 1], [5, np.nan, 7])
    header = fits.Header(
        {"CTYPE1": "WAVE-F2W", "CUNIT1": "m", "CRVAL1": 5e-7, "CDELT1": 5e-9, "CRPIX1": 3}
    )
    fits.writeto(path, POWER, header, overwrite=True)
    truth = pytest.importorskip("astropy.wcs").WCS(header).wcs_pix2world(np.arange(20), 0)[0]
    np.testing.assert_allclose(1 / spectrum(path).frequencies.ravel(), truth)
    fits.setval(path, "CTYPE1", value="WAVE-TAB")
    with pytest.raises(ValueError, match="WAVE-TAB is not linear"):
        spectrum(path)


def test_flagged_rows_of_oifits_are_left_out(tmp_path):
    fits = pytest.importorskip("astropy.io.fits")
    rows = [(1, 5.0, 1.0, 0.5, 0.1, False), (2, np.nan, 1.0, 9.0, 0.0, True)] * 4
    table = np.rec.fromrecords(rows, names="TARGET_ID,UCOORD,VCOORD,VIS2DATA,VIS2ERR,FLAG")
    waves = np.rec.fromrecords([(1e-6,)], names="EFF_WAVE")
    units = [fits.BinTableHDU(table, name="OI_VIS2"), fits.BinTableHDU(waves, name="OI_WAVELENGTH")]
    fits.HDUList([fits.PrimaryHDU(), *units]).writeto(tmp_path / "x.oifits")
    assert cells(tmp_path / "x.oifits")[:, 2].tolist() == [0.5] * 4


def test_a_colour_png_keeps_its_16_bits(tmp_path, rng):
    image = rng.integers(2**16, size=(6, 8, 3), dtype=np.uint16)
    (tmp_path / "x.png").write_bytes(pytest.importorskip("imagecodecs").png_encode(image))
    np.testing.assert_array_equal(cells(tmp_path / "x.png"), image.mean(axis=2))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_tiff_is_turned_upright(tmp_path, rng, orientation):
    image = rng.integers(256, size=(6, 8), dtype=np.uint8)
    # Tag 274 is the orientation.
    tags = [(274, "H", 1, orientation)]
    pytest.importorskip("tifffile").imwrite(tmp_path / "x.tif", image, extratags=tags)
    picture = Image.fromarray(image)
    picture.getexif()[274] = orientation
    np.testing.assert_array_equal(cells(tmp_path / "x.tif"), ImageOps.exif_transpose(picture))


@pytest.mark.parametrize(
    ("cell", "cause"), [("#NULL!", "B3 holds the error"), ("=A3*2", "B3 has no result")]
)
def test_a_faulty_cell_is_named_but_only_on_the_chosen_sheet(tmp_path, cell, cause):
    book = pytest.importorskip("openpyxl").Workbook()
    good = book.create_sheet("good")
    for row in range(5):
        book.active.append([row, cell if row == 2 else 1.5])
        good.append([row, "#N/A" if row == 2 else 1.5])
    book.save(tmp_path / "x.xlsx")
    with pytest.raises(ValueError, match=cause):
        cells(tmp_path / "x.xlsx", "Sheet")
    np.testing.assert_array_equal(
        cells(tmp_path / "x.xlsx", "good")[:, 1], [1.5, 1.5, np.nan, 1.5, 1.5]
    )


def test_a_wav_without_lengths_is_read_and_a_compressed_one_is_refused(tmp_path):
    wavfile.write(stream := io.BytesIO(), 8000, np.arange(50, dtype=np.int16))
    data, path = bytearray(stream.getvalue()), tmp_path / "x.wav"
    data[4:8] = data[40:44] = b"\xff" * 4  # the two lengths, as a writer to a pipe leaves them
    path.write_bytes(data)
    assert cells(path).ravel().tolist() == list(range(50))
    data[20] = 7  # the format code of μ-law
    path.write_bytes(data)
    with pytest.raises(ValueError, match="compressed as MULAW"):
        cells(path)
