"""Every way of saving the same measurements gives the same numbers, or says why not."""

import io
import pickle
import struct
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import naive_lags, pairwise, sparse_signal, with_noise
from scipy.io import savemat
from scipy.signal import correlate
from scipy.sparse import csc_array

import sparsephase as sp
from sparsephase.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:.*fit alike")

# The real and the complex lags that the files below spell in their different ways.
LAGS = [10.25, 0, -1.5, 0, 3]
COMPLEX = [6, 0, 1 + 2j, -0.5j]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    """Give a function that saves text or bytes as data.txt, and reads that with `sp.read`."""

    def read(content, kind="autocorrelation", **flags):
        path = tmp_path_factory.getbasetemp() / "data.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return sp.read(path, kind, **flags)

    return read


def saved(save, *arguments, **named):
    """Return the bytes that a function such as `np.save` writes."""
    stream = io.BytesIO()
    save(stream, *arguments, **named)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "10.25\n0\n-1.5\n0\n3\n",
        "10.25, 0, -1.5, 0, 3",
        "[10.25  0.   -1.5   0.    3.  ]",
        "10,25\n0\n-1,5\n0\n3\n",
        "10,25;0;-1,5;0;3",
        "0 10.25\n2 -1.5\n4 3\n",
        "4\t3\n0\t10.25\n2\t−1.5\n",
        "0,1,2,3,4\n10.25,0,-1.5,0,3\n",
        "Run 4, 2026-12-18\n2026-12-18\n\nlag,value\n# gain 2\n0,10.25\n\n2,-1.5 # weak\n4,3\n,\n",
        'sep=;\r\n"lag";"value";\r\n0;10,25;\r\n2;-1,5;\r\n4;3;\r\n',
        '"0","10,25"\n"2","-1,5"\n"4","3"\n',
        "```\nvalue,lag\n10.25,0\n-1.5,2\n3,4\n```\n",
        "lag,value\n-,-\n(0, 10.25)\n(2, -1.5)\n(4, 3)\n",
        "1.025D+01\n0\n-1.5E0\n0\n+3.\n",
        "3\n0\n-1.5\n0\n10.25\n0\n-1.5\n0\n3\n",
        "-4 3\n-2 -1.5\n0 10.25\n2 -1.5\n4 3\n",
        "Größe in µm\n10.25\n0\n-1.5\n0\n3".encode("cp1252"),
        "10.25\n0\n-1.5\n0\n3".encode("utf-16-be"),
        pd.Series(LAGS).to_csv(),
        pd.DataFrame({"lag": range(5), "value": LAGS}).to_csv(),
        saved(np.save, np.float32(LAGS)),
        saved(np.save, np.array([LAGS])),
        saved(np.savez_compressed, a=LAGS),
        saved(savemat, {"a": LAGS, "n": 5, "title": "run"}),
        saved(savemat, {"a": csc_array([LAGS])}),
    ],
)
def test_real_lags_are_read_however_they_were_saved(read, content):
    assert read(content).tolist() == LAGS


@pytest.mark.parametrize(
    "content",
    [
        "6\n0\n1+2j\n-0.5j\n",
        "(6+0j), 0j, (1+2j), (-0-0.5j)",
        "6.0 + 0.0i\n0.0 + 0.0i\n1.0 + 2.0i\n0.0 - 0.5i\n",
        "6 0\n0 0\n1 2\n0 -0.5\n",
        "real;imag\n6;0\n0;0\n1;2\n0;-0,5\n",
        "0 6 0\n2 1 2\n3 0 -0.5\n",
        "0 6\n2 1+2i\n3 -0.5i\n",
    ],
)
def test_complex_lags_are_read_in_each_notation(read, content):
    assert read(content).tolist() == COMPLEX


@given(
    st.integers(0, 10**6),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ",")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp437"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.sampled_from(["", "Messung µ 3\n", "# 1 2\n", "% 7\n"]),
    st.sampled_from(["column", "pairs", "complex"]),
)
def test_any_mix_of_separator_decimal_mark_encoding_and_title_is_read(
    read, seed, marks, encoding, ending, title, form
):
    x = sparse_signal(
        np.random.default_rng(seed), 20, 5, "complex" if form == "complex" else "normal"
    )
    a = naive_lags(x)
    rows = {
        "column": [[value] for value in a.tolist()],
        "pairs": [[lag, value] for lag, value in enumerate(a.tolist()) if value],
        "complex": [[value.real, value.imag] for value in a.tolist()],
    }[form]
    lines = [marks[0].join(repr(cell).replace(".", marks[1]) for cell in row) for row in rows]
    found = read((title + "\n".join(lines)).replace("\n", ending).encode(encoding))
    assert np.array_equal(np.trim_zeros(found), np.trim_zeros(a))


@given(st.sampled_from(["npy", "npz", "mat", "text"]), st.integers(0, 400), st.binary(max_size=6))
def test_damaged_files_are_read_or_refused_but_never_crash(read, form, cut, junk):
    content = {
        "npy": saved(np.save, LAGS),
        "npz": saved(np.savez, a=LAGS),
        "mat": saved(savemat, {"a": LAGS}),
        "text": b"lag,value\n0,10.25\n2,-1.5\n4,3\n",
    }[form]
    try:
        found = read(content[: cut % len(content)] + junk)
    except ValueError as reason:
        assert "data.txt" in str(reason)
    else:
        assert np.isfinite(found).all()


def test_the_default_convention_follows_the_layout_and_can_be_overridden(rng):
    x = sparse_signal(rng, 30, 6, "complex")
    a, full = naive_lags(x), np.correlate(x, x, "full")
    np.testing.assert_allclose(sp.convert(full, "autocorrelation"), a, atol=1e-12)
    np.testing.assert_allclose(sp.convert(full, "autocorrelation", convention="paper"), a.conj())
    np.testing.assert_allclose(sp.convert(full[29:], "autocorrelation", convention="numpy"), a)


@pytest.mark.parametrize("size", [399, 400, 401, 1024])
@pytest.mark.parametrize("kind", ["normal", "positive", "complex"])
@pytest.mark.parametrize("k", [6, 40])
def test_spectra_in_every_layout(rng, size, kind, k):
    x = sparse_signal(rng, 200, k, kind)
    magnitude, frequency = np.abs(np.fft.fft(x, size)), np.fft.fftfreq(size, 0.02)
    shift_is_visible = kind == "positive" or (kind == "normal" and size % 2)
    cases = [
        (magnitude, {}),
        (np.c_[frequency, magnitude], {}),
        (np.fft.fftshift(np.c_[frequency, magnitude], 0), {}),
        (np.fft.fftshift(magnitude), {} if shift_is_visible else {"layout": "shifted"}),
    ]
    if kind != "complex":
        half = np.abs(np.fft.rfft(x, size))
        cases += [(half, {}), (np.c_[np.fft.rfftfreq(size), half], {})]
    for data, flags in cases:
        np.testing.assert_allclose(
            sp.convert(data, "magnitude", **flags)[:200], naive_lags(x), atol=1e-9
        )
    lags = sp.convert(magnitude**2, "power")
    assert len(lags) == (size + 1) // 2 and np.iscomplexobj(lags) == (kind == "complex")


@pytest.mark.parametrize("size", [3999, 4000])
@pytest.mark.parametrize("transform", [np.fft.fft, np.fft.rfft])
def test_noisy_whole_and_half_spectra_are_recovered(rng, size, transform):
    x = sparse_signal(rng, 2000, 30)
    noisy = np.abs(with_noise(rng, np.abs(transform(x, size)), 30)[0])
    result = sp.recover(sp.convert(noisy, "magnitude"))
    assert result.status == "recovered" and np.isrealobj(result.signal)
    assert sp.distance(x, result.signal) < 0.02


@pytest.mark.parametrize("shape", [(23, 39), (24, 40), (23, 40)])
def test_an_image_gives_the_same_lags_in_every_layout(rng, read, shape):
    x = sparse_signal(rng, 240, 9, "positive").reshape(12, 20)
    expected, pattern = correlate(x, x), np.abs(np.fft.fft2(x, shape))
    for data in (pattern, np.fft.fftshift(pattern), np.abs(np.fft.rfft2(x, shape))):
        np.testing.assert_allclose(sp.convert(data, "magnitude"), expected, atol=1e-12)
    np.testing.assert_allclose(read(saved(np.savetxt, expected, delimiter=";")), expected)


@pytest.mark.parametrize(
    ("content", "flags"),
    [
        ("3\n1\n4\n1\n2\n3\n", {}),
        ("1 1 2 3 3 4", {}),
        ("distance count\n1 2\n2 1\n3 2\n4 1\n", {}),
        ("count distance\n2 1\n1 2\n2 3\n1 4\n", {}),
        ("3,2\n1,2\n2,1\n4,1\n", {}),
        ("0.1\n0.1\n0.2\n0.3\n0.30001\n0.4\n", {"resolution": 0.1}),
    ],
)
def test_distances_are_read_as_a_list_or_with_counts(read, content, flags):
    assert read(content, "distances", **flags).tolist() == pairwise([0, 1, 3, 4])


def test_doubts_about_a_spectrum_are_warnings(rng):
    magnitude = np.abs(np.fft.fft(sparse_signal(rng, 300, 8), 600))
    with pytest.warns(UserWarning, match="fit alike"):
        sp.convert(magnitude, "magnitude")
    with pytest.warns(UserWarning, match="sparser when read as magnitude"):
        sp.convert(magnitude, "power", layout="natural")


def huge_header():
    """Return the header of an .npy that announces 10^12 values, without the values."""
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**12,)}
    return saved(np.lib.format.write_array_header_1_0, header)


@pytest.mark.parametrize(
    ("content", "kind", "cause"),
    [
        ("", "autocorrelation", "empty"),
        ("lag,value\n", "autocorrelation", "no row holds numbers"),
        ("title\n5\nNaN\n1\n", "autocorrelation", "row 3: .*NaN"),
        ("NaN\n5\n1\n", "autocorrelation", "row 1: .*NaN"),
        ("5\n-inf\n", "autocorrelation", "row 2: .*infinite"),
        ("5\n#N/A\n1\n", "autocorrelation", "row 2: '#N/A'"),
        ("1O.5\n5\n1\n", "autocorrelation", "row 1: "),
        ("5\n(1.5)\n", "autocorrelation", "row 2: .*not a number"),
        ("about 3\t1\n5\t1\n", "distances", "row 1: "),
        ("d\tcount\nnan\t1\n5\t1\n", "distances", "row 2: .*NaN"),
        ("5\n1.5e\n", "autocorrelation", "row 2: .*not a number"),
        ("5,,1.5\n", "autocorrelation", "row 1, entry 2: .*a cell is empty"),
        ("0 5\n1 2\n3\n", "autocorrelation", "row 3 .*ragged"),
        ("0,5\n1,2\n3\n", "autocorrelation", "row 3 .*ragged"),
        ("5\n1\n7\n2\n", "autocorrelation", "row 3: .*larger than lag 0"),
        ("0 5\n1000000000000 1\n", "autocorrelation", "row 2: .*size limit"),
        ("0 5\n2 1\n2 1\n", "autocorrelation", "row 3: .*repeated"),
        ("1 5\n2 1\n", "autocorrelation", "lag 0"),
        ("9,0\n1,2\n0,5\n", "autocorrelation", "--decimal"),
        ("9 0\n1 2\n0 5\n", "autocorrelation", "--columns"),
        ("0\t9,125\n1\t2,250\n", "autocorrelation", "--decimal"),
        ("4\n-3\n-9\n", "power", "row 2: .*negative"),
        ("0 4\n1 1\n2 2\n5 1\n6 1\n", "power", "row 4: .*evenly"),
        ("1.5\n2\n", "distances", "row 1: .*--resolution"),
        ("5 1e15\n2 1\n", "distances", "row 1: .*size limit"),
        (saved(np.save, np.array([{}], object)), "power", "pickled"),
        (saved(np.savez, a=np.array([{}], object)), "power", "pickled"),
        (pickle.dumps(LAGS), "power", "pickled"),
        (saved(np.save, LAGS)[:-4], "power", "truncated"),
        (saved(np.savez, a=LAGS, b=LAGS), "power", "--variable"),
        (saved(np.save, np.ones((2, 2, 2))), "autocorrelation", "3-D"),
        (huge_header(), "power", "size limit"),
    ],
)
def test_bad_files_name_the_file_and_the_cause(read, content, kind, cause):
    with pytest.raises(ValueError, match=rf"data\.txt: .*{cause}"):
        read(content, kind)


def test_flags_settle_what_the_data_does_not(read):
    assert read("9,0\n1,2\n0,5\n", decimal="comma").tolist() == [9, 1.2, 0.5]
    assert read("9 0\n1 2\n0 5\n", columns="complex").tolist() == [9, 1 + 2j, 5j]
    assert read("0\t9,125\n1\t2,250\n", decimal="point").tolist() == [9125, 2250]
    assert read(saved(np.savez, a=LAGS, b=[1, 0]), variable="a").tolist() == LAGS


@pytest.mark.parametrize(
    "content",
    [
        "lag,value,remark\n0,10.25,peak\n2,-1.5,\n4,3,last one\n",
        "a;0;10,25\nb;2;-1,5\nc;4;3\n",
        "10.25 V\n0 V\n-1.5 V\n0 V\n3 V\n",
        "2026-01-05\t10.25\n2026-01-06\t0\n2026-01-07\t-1.5\n2026-01-08\t0\n2026-01-09\t3\n",
        "5 runs\n10.25\n0\n-1.5\n0\n3\n",
    ],
)
def test_text_beside_the_numbers_is_ignored(read, content):
    assert read(content).tolist() == LAGS


@pytest.mark.parametrize("empty", ["", '""', ","])
def test_an_empty_cell_in_a_single_column_is_refused(read, empty):
    with pytest.raises(ValueError, match="row 3 is blank"):
        read(f"10.25\n0\n{empty}\n0\n3\n")


@pytest.mark.parametrize("separator", [",", " ", "\t"])
def test_long_files_are_read_alike_and_checked_to_the_end(read, rng, separator):
    lags = np.r_[9, rng.standard_normal(2000)]
    rows = [f"{lag}{separator}{value!r}" for lag, value in enumerate(lags.tolist())]
    assert np.array_equal(read("\n".join([f"lag{separator}value", *rows])), lags)
    rows[1500] = f"1500{separator}nan"
    with pytest.raises(ValueError, match=r"row 1501: .*NaN"):
        read("\n".join(rows))


def test_arrays_inside_a_struct_are_chosen_by_dotted_names(read):
    content = saved(savemat, {"run": {"lags": LAGS, "more": {"other": [2.0, 1]}}, "title": "x"})
    assert read(content, variable="run.lags").tolist() == LAGS
    with pytest.raises(ValueError, match=r"run\.lags.*run\.more\.other"):
        read(content)


def test_matlab_objects_and_their_workspace_are_passed_over(read):
    def element(kind, payload):
        return struct.pack("<II", kind, len(payload)) + payload + bytes(-len(payload) % 8)

    def variable(name, array):
        return saved(savemat, {name: array})[128:]

    # SciPy cannot write a MATLAB string object or its unnamed workspace, so both are built here.
    names = b"".join(element(1, text) for text in (b"label", b"MCOS", b"string"))
    opaque = element(
        14, element(6, struct.pack("<II", 17, 0)) + names + variable("a", np.uint32([1]))
    )
    workspace = variable("w", np.uint8([[1] * 40])).replace(b"\1\0\1\0w\0\0\0", element(1, b""))
    assert read(saved(savemat, {"a": LAGS}) + opaque + workspace).tolist() == LAGS


def containers(array):
    """Return the array as the bytes of a FITS, a TIFF, an HDF5 and a MATLAB 7.3 file."""
    import h5py
    import tifffile
    from astropy.io import fits

    def hdf5(stream, is_matlab):
        with h5py.File(stream, "w", userblock_size=512 * is_matlab) as file:
            file["run/data"], file["exposure"] = array.T if is_matlab else array, 2.0
        if is_matlab:
            stream.seek(0)
            stream.write(b"MATLAB 7.3 MAT-file")

    units = fits.HDUList([fits.PrimaryHDU(), fits.ImageHDU(array)])
    return (
        saved(units.writeto),
        saved(tifffile.imwrite, array),
        saved(hdf5, False),
        saved(hdf5, True),
    )


def test_binary_formats_are_read_and_name_damage_or_a_missing_package(read, rng, monkeypatch):
    lags = sp.autocorrelation(rng.random((3, 4)))
    for content in containers(lags):
        assert np.array_equal(read(content), lags)
        with pytest.raises(ValueError, match=r"data\.txt: "):
            read(content[: len(content) // 2 - 7])
        with monkeypatch.context() as patch:
            for module in ("astropy.io.fits", "tifffile", "h5py"):
                patch.setitem(sys.modules, module, None)
            with pytest.raises(ValueError, match=r"needs (astropy|tifffile|h5py).*\[formats\]"):
                read(content)


def test_a_file_of_one_value_is_read_or_refused_with_a_reason(tmp_path, capsys):
    (tmp_path / "one.txt").write_text("4\n")
    assert sp.recover(sp.read(tmp_path / "one.txt", "power")).signal == pytest.approx([2])
    (tmp_path / "one.txt").write_text("1+2i\n")
    assert main(["locate", str(tmp_path / "one.txt"), "--kind", "power"]) == 2
    assert "cannot be complex" in capsys.readouterr().err
