"""Read pictures and sound: TIFF, PNG and JPEG, as the light that each pixel holds; and WAV.

`opening` calls these decoders. A picture becomes a table of grey levels at its full depth, turned
upright. A recording becomes a table with an axis of time, which `patterns` reads as a waveform.
"""

import io
import logging
import re
import warnings
from typing import IO

import numpy as np

from ...numerics.arrays import Array
from ..contents import Axis, Refusal, Table, check_size
from .containers import array_note, choose_array, damage_reported, import_optional

# If a smaller WAV file states a length from this on, that is a placeholder and not a truncation.
_MIN_PLACEHOLDER_BYTES = 0x7FFF0000


def read_tiff(stream: IO[bytes], variable: str | None) -> Table:
    """Return the grey levels of one image or one stack. `variable` numbers its series, from 0."""
    tifffile = import_optional("tifffile", "TIFF")
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)  # we report damage ourselves
    with damage_reported("TIFF"):
        series = tifffile.TiffFile(stream, name="data.tif", is_ome=False).series
    name = choose_array({str(i): each.shape for i, each in enumerate(series)}, variable)
    chosen, notes = series[int(name)], array_note(name) if len(series) > 1 else ()
    page = chosen.keyframe
    is_compressed = page.compression != 1
    if is_compressed and page.compression not in tifffile.TIFF.DECOMPRESSORS:
        codec = getattr(page.compression, "name", page.compression)
        raise ValueError(f"the TIFF file needs the codec {codec}: try installing imagecodecs")
    with damage_reported("TIFF"):
        image = np.asarray(chosen.asarray())
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE:
            image = _apply_grey_palette(page.colormap.T, image)
    if {"X", "Y"} <= set(chosen.axes):
        plane = chosen.axes.index("Y"), chosen.axes.index("X")
        image = _turn_upright(image, int(page.tags.valueof("Orientation", 1)), plane)
    if "S" in chosen.axes:  # the axis of a pixel's samples, which are its colours
        return _grey_table(np.moveaxis(image, chosen.axes.index("S"), -1), notes)
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
        white = 2**page.bitspersample - 1 if image.dtype.kind in "bu" else np.nanmax(image)
        image = white - image.astype(float)
    return Table.of(image, notes=notes)


def read_photograph(stream: IO[bytes]) -> Table:
    """Return the grey levels of a PNG or a JPEG, with shape (height, width)."""
    from PIL import ExifTags, Image  # loaded late, so that commands start sooner

    start = stream.read(26)
    with damage_reported("PNG or JPEG"), warnings.catch_warnings(action="ignore"):
        picture = Image.open(stream, formats=("PNG", "JPEG"))
        check_size((*picture.size, len(picture.getbands())))
        image = np.asarray(picture.convert("RGB") if picture.mode == "CMYK" else picture)
        # Bytes 24 and 25 of a PNG give its bit depth and its colour type, which is 0 for plain
        # grey. Pillow keeps only 8 of the 16 bits of any other type.
        if picture.format == "PNG" and start[24] == 16 and start[25]:
            stream.seek(0)
            image = import_optional("imagecodecs", "a PNG with 16-bit colours").png_decode(
                stream.read()
            )
        if picture.mode == "P":
            image = _apply_grey_palette(np.reshape(picture.getpalette() or [], (-1, 3)), image)
        image = _turn_upright(image, picture.getexif().get(ExifTags.Base.Orientation, 1), (0, 1))
    return _grey_table(image, ()) if image.ndim == 3 else Table.of(image)


def _turn_upright(image: Array, orientation: int, plane: tuple[int, int]) -> Array:
    """Undo one of the eight orientations of TIFF and Exif. `plane` has the axes of y and of x."""
    flipped = {2: [1], 3: [0, 1], 4: [0], 6: [0], 7: [0, 1], 8: [1]}.get(orientation, [])
    image = np.flip(image, tuple(plane[axis] for axis in flipped))
    return image.swapaxes(*plane) if 5 <= orientation <= 8 else image


def _apply_grey_palette(palette: Array, image: Array) -> Array:
    """Look the pixels up in a palette of greys, of shape (n, 3).

    A palette with colours is taken for false colours that only display the stored numbers, so those
    are returned as they are.
    """
    is_grey = (palette == palette[:, :1]).all()
    return palette[image.astype(int), 0] if is_grey else image


def _grey_table(image: Array, notes: tuple[str, ...]) -> Table:
    """Return the mean of the colours along the last axis, without any channel of opacity."""
    colours = image[..., : 3 if image.shape[-1] > 2 else 1]
    if (colours != colours[..., :1]).any():
        notes = (*notes, "took the mean of the colours")
    return Table.of(colours.mean(axis=-1), notes=notes)


def read_wav(stream: IO[bytes], size: int) -> Table:
    """Return a WAV file of `size` bytes as a column for each channel, along an axis of seconds."""
    from scipy.io import wavfile

    check_size((size // 2,))
    data = bytearray(stream.read())
    # A program that writes to a pipe cannot go back to fill in the lengths, so it is done here.
    start = data.find(b"data", 12) + 8
    stated = int.from_bytes(data[start - 4 : start], "little")
    if (
        data.startswith(b"RIFF")
        and start > 8
        and (not stated or stated >= _MIN_PLACEHOLDER_BYTES > size)
    ):
        data[4:8] = (size - 8).to_bytes(4, "little")
        data[start - 4 : start] = (size - start).to_bytes(4, "little")
    with damage_reported("WAV"), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "Reached EOF|Incomplete chunk")
        try:
            rate, samples = wavfile.read(io.BytesIO(data))
        except ValueError as reason:
            if coding := re.match(r"Unknown wave file format: (\w+)", str(reason)):
                raise Refusal(f"the sound is compressed as {coding[1]}: save it as PCM") from None
            raise
        times = Axis.of("time", "s", np.arange(len(samples)) * (1 / rate))
    silence = 128.0 if samples.dtype == np.uint8 else 0.0  # 8-bit samples have no sign
    return Table.of(samples - silence, axes=(times,))
