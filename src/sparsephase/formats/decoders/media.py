"""Pictures and sound: TIFF, PNG and JPEG, as the light that each pixel holds; and WAV."""

import io
import logging
import re
import warnings
from typing import IO

import numpy as np

from ...numerics.arrays import Array
from ..contents import Axis, Refusal, Table, check_size
from .containers import choose_array, damage_reported, library, took

_UNKNOWN_LENGTH = 0x7FFF0000
_COLOUR = ("took the mean of the colours",)


def read_tiff(stream: IO[bytes], variable: str | None) -> Table:
    """One image or one stack. `variable` is the number of a series, from 0."""
    tifffile = library("tifffile", "TIFF")
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # damage gets our one line instead
    with damage_reported("TIFF"):
        series = tifffile.TiffFile(stream, name="data.tif", is_ome=False).series
    name = choose_array({str(i): each.shape for i, each in enumerate(series)}, variable)
    chosen, notes = series[int(name)], took(name) if len(series) > 1 else ()
    page = chosen.keyframe
    if page.compression != 1 and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        codec = getattr(page.compression, "name", page.compression)
        raise ValueError(f"the TIFF file needs the codec {codec}: try installing imagecodecs")
    with damage_reported("TIFF"):
        image = np.asarray(chosen.asarray())
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            image = _through(page.colormap.T, image)
    if {"X", "Y"} <= set(chosen.axes):
        plane = chosen.axes.index("Y"), chosen.axes.index("X")
        image = _upright(image, int(page.tags.valueof("Orientation", 1)), plane)
    if "S" in chosen.axes:
        return _grey(np.moveaxis(image, chosen.axes.index("S"), -1), notes)
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
        white = 2**page.bitspersample - 1 if image.dtype.kind in "bu" else np.nanmax(image)
        image = white - image.astype(float)
    return Table.of(image, notes=notes)


def read_photograph(stream: IO[bytes]) -> Table:
    from PIL import ExifTags, Image  # loaded late, so that commands start sooner

    start = stream.read(26)
    with damage_reported("PNG or JPEG"), warnings.catch_warnings(action="ignore"):
        picture = Image.open(stream, formats=("PNG", "JPEG"))
        check_size((*picture.size, len(picture.getbands())))
        image = np.asarray(picture.convert("RGB") if picture.mode == "CMYK" else picture)
        if (
            picture.format == "PNG" and start[24] == 16 and start[25]
        ):  # Pillow keeps 8 bits of these
            stream.seek(0)
            image = library("imagecodecs", "a PNG with 16-bit colours").png_decode(stream.read())
        if picture.mode == "P":
            image = _through(np.reshape(picture.getpalette() or [], (-1, 3)), image)
        image = _upright(image, picture.getexif().get(ExifTags.Base.Orientation, 1), (0, 1))
    return _grey(image, ()) if image.ndim == 3 else Table.of(image)


def _upright(image: Array, orientation: int, plane: tuple[int, int]) -> Array:
    """The eight orientations that TIFF and Exif number."""
    flipped = {2: [1], 3: [0, 1], 4: [0], 6: [0], 7: [0, 1], 8: [1]}.get(orientation, [])
    image = np.flip(image, tuple(plane[axis] for axis in flipped))
    return image.swapaxes(*plane) if 5 <= orientation <= 8 else image


def _through(palette: Array, image: Array) -> Array:
    """False colours only show the numbers, so these stay as they are."""
    is_grey = (palette == palette[:, :1]).all()
    return palette[image.astype(int), 0] if is_grey else image


def _grey(image: Array, notes: tuple[str, ...]) -> Table:
    """Without the channel of opacity."""
    colours = image[..., : 3 if image.shape[-1] > 2 else 1]
    is_coloured = (colours != colours[..., :1]).any()
    return Table.of(colours.mean(axis=-1), notes=notes + _COLOUR * bool(is_coloured))


def read_wav(stream: IO[bytes], size: int) -> Table:
    """WAV: a column for each channel, along an axis of seconds."""
    from scipy.io import wavfile

    check_size((size // 2,))
    data = bytearray(stream.read())
    # A program that writes to a pipe cannot go back to fill in the lengths.
    start = data.find(b"data", 12) + 8
    stated = int.from_bytes(data[start - 4 : start], "little")
    if data.startswith(b"RIFF") and start > 8 and (not stated or stated >= _UNKNOWN_LENGTH > size):
        data[4:8], data[start - 4 : start] = ((size - n).to_bytes(4, "little") for n in (8, start))
    with damage_reported("WAV"), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "Reached EOF|Incomplete chunk")
        try:
            rate, samples = wavfile.read(io.BytesIO(data))
        except ValueError as reason:
            if coding := re.match(r"Unknown wave file format: (\w+)", str(reason)):
                raise Refusal(f"the sound is compressed as {coding[1]}: save it as PCM") from None
            raise
        times = Axis.of("time", "s", np.arange(len(samples)) * (1 / rate))
    return Table.of(samples - 128.0 * (samples.dtype == np.uint8), axes=(times,))
