"""What a reader hands on."""

from dataclasses import dataclass

from ...numerics.arrays import Array
from ...signals.spectrum import Spectrum


@dataclass(frozen=True)
class Measured:
    """The lags or distances, notes on how they were read, and the doubts about that ("" for none).

    `spectrum` is the whole DFT behind the lags, if that was measured. It `is_shifted_by_guess` if
    only a signal of one sign speaks for that order.
    """

    data: Array
    notes: list[str]
    order_doubt: str = ""
    kind_doubt: str = ""
    spectrum: Spectrum | None = None
    is_shifted_by_guess: bool = False
