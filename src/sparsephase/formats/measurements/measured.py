"""What a reader hands on."""

from dataclasses import dataclass

from ...numerics.arrays import Array


@dataclass(frozen=True)
class Measured:
    """The data, notes on how it was read, and the doubts about that ("" for none)."""

    data: Array
    notes: list[str]
    order_doubt: str = ""
    kind_doubt: str = ""
