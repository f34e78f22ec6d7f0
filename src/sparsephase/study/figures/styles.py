"""Colours, markers and labels that the figures share."""

from itertools import cycle
from typing import Any

import pandas as pd
import seaborn as sns

AXIS_LABELS = {
    "n": "Length n",
    "k": "Sparsity k",
    "snr": "SNR (dB)",
    "eta": "Noise bound η",
    "rate": "Probability of success",
    "error": "Median relative error",
    "lifted_error": "Median ‖X − x x*‖₂",
    "seconds": "Median time (s)",
}
_SYMBOLS = {"n": "n", "k": "k", "deleted": "c", "eta": "η", "snr": "SNR", "inserted": "inserted"}


def looks(levels: pd.Series) -> dict[Any, dict[str, Any]]:
    """A colour-blind safe colour for each level, and a marker so that greyscale works too."""
    palette = sns.color_palette("colorblind")
    colours = cycle(palette[i] for i in (0, 1, 2, 4, 7, 3, 9, 5))
    triples = zip(levels.unique(), colours, cycle("os^DvPX"), strict=False)
    # Hollow, so that curves which coincide all stay visible.
    return {
        level: {"color": colour, "marker": marker, "mfc": "none", "mec": colour, "mew": 1.0}
        for level, colour, marker in triples
    }


def level_label(column: str, level: Any) -> str:
    return f"{_SYMBOLS[column]} = {level:.10g}" if column in _SYMBOLS else str(level)
