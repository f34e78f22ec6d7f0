"""The public home of `read_table`, which notebooks use to open any stored table."""

from .tables.summary import read_table

__all__ = ["read_table"]
