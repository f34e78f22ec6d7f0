"""OIFITS, the interferometers' format: the squared visibilities of all its tables."""

from typing import Any

import numpy as np

from ..table import Refusal, Table

_MILLIARCSECOND = np.pi / 180 / 3600 / 1000


def read_visibilities(units: list[Any]) -> Table:
    """Rows of `u v v2 error`, in cycles a milliarcsecond; a flagged or empty value is NaN."""
    tables = [unit for unit in units if unit.name == "OI_VIS2"]
    wavelengths = {
        u.header.get("INSNAME"): u.data["EFF_WAVE"] for u in units if u.name == "OI_WAVELENGTH"
    }
    if len(targets := {int(each) for unit in tables for each in unit.data["TARGET_ID"]}) > 1:
        raise Refusal(f"the file holds {len(targets)} targets: save one to a file")
    blocks = []
    for unit in tables:
        data, instrument = unit.data, unit.header.get("INSNAME")
        if instrument not in wavelengths:
            raise Refusal(f"the file has no wavelengths for the instrument {instrument!r}")
        u, v = (
            np.outer(data[name], _MILLIARCSECOND / wavelengths[instrument].astype(float))
            for name in ("UCOORD", "VCOORD")
        )
        values, errors, flags = (
            data[name].reshape(u.shape) for name in ("VIS2DATA", "VIS2ERR", "FLAG")
        )
        blocks.append(
            np.stack([u, v, np.where(flags, np.nan, values), errors], axis=-1).reshape(-1, 4)
        )
    cells = np.vstack(blocks)
    note = "took the squared visibilities: positions are in milliarcseconds, east and north"
    return Table(cells, np.arange(1, len(cells) + 1), ("u", "v", "v2", "error"), notes=(note,))
