"""Fill in the columns that a table lacks because it was written before they existed."""

import numpy as np
import pandas as pd

from ..running.storage import Row
from ..trials.points import DEFAULTS

# A table from before a parameter existed was run at that parameter's default.
_CELLS = DEFAULTS | {
    "takes": "lags",
    "tuned": "",
    "log": "",
    "frobenius_error": np.nan,
    "machine": "",
    "stated_error": np.nan,
}


def with_later_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Return the trials or the summary with each column that later releases added."""
    return table.assign(**{name: cell for name, cell in _CELLS.items() if name not in table})


def with_every_column(rows: list[Row]) -> list[Row]:
    """Do the same for rows of `trials.parquet`, which may come from different releases."""
    return [row | {name: _CELLS[name] for name in _CELLS if name not in row} for row in rows]
