"""Pictures and sound: TIFF, PNG and JPEG, as the light that each pixel holds; and WAV."""

import logging
import warnings
from typing import IO

import numpy as np
from PIL import Image, ImageOps
from scipy.io import wavfile

from ...numerics.arrays import Array
from ..contents import Axis, Table, check_size
from .containers import choose_array, damage_reported, library, took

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
    if "S" in chosen.axes:
        return _grey(np.moveaxis(image, chosen.axes.index("S"), -1), notes)
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE:
        white = 2**page.bitspersample - 1 if image.dtype.kind in "bu" else np.nanmax(image)
        image = white - image.astype(float)
    return Table.of(image, notes=notes)


def read_photograph(stream: IO[bytes]) -> Table:
    with damage_reported("PNG or JPEG"), warnings.catch_warnings(action="ignore"):
        picture = Image.open(stream, formats=("PNG", "JPEG"))
        check_size((*picture.size, len(picture.getbands())))
        upright = ImageOps.exif_transpose(picture)
        image = np.asarray(upright.convert("RGB") if upright.mode == "CMYK" else upright)
        if upright.mode == "P":
            image = _through(np.reshape(upright.getpalette() or [], (-1, 3)), image)
    return _grey(image, ()) if image.ndim == 3 else Table.of(image)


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
    check_size((size // 2,))
    with damage_reported("WAV"), warnings.catch_warnings(action="ignore"):
        warnings.filterwarnings("error", "Reached EOF|Incomplete chunk")
        rate, samples = wavfile.read(stream)
        times = Axis.of("time", "s", np.arange(len(samples)) * (1 / rate))
    return Table.of(samples - 128.0 * (samples.dtype == np.uint8), axes=(times,))
