"""The public home of `read_table`, which notebooks use to open any stored table.

The function itself is in `tables/summary.py`, beside the code that writes those tables.
"""

from .tables.summary import read_table

__all__ = ["read_table"]
