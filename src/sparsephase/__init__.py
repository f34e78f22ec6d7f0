"""Sparse phase retrieval: recover a sparse signal from its Fourier magnitudes.

The names below are the whole public interface. They load on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .ambiguities import distance
    from .distances import turnpike
    from .errors import RecoveryError
    from .formats.reading import convert, read
    from .measurements import autocorrelation
    from .recovery import Result, recover
    from .uniqueness import identifiability

__all__ = [
    "RecoveryError",
    "Result",
    "autocorrelation",
    "convert",
    "distance",
    "identifiability",
    "read",
    "recover",
    "turnpike",
]

_MODULES = {
    "RecoveryError": "errors",
    "Result": "recovery",
    "autocorrelation": "measurements",
    "convert": "formats.reading",
    "distance": "ambiguities",
    "identifiability": "uniqueness",
    "read": "formats.reading",
    "recover": "recovery",
    "turnpike": "distances",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
