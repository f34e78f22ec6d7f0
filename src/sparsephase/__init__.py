"""Sparse phase retrieval: recover a sparse signal from its Fourier magnitudes.

The names below are the whole public interface. They load on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .crystals.find_structure import solve_crystal as solve_crystal
    from .crystals.structure import Structure as Structure
    from .formats.reading import convert as convert
    from .formats.reading import read as read
    from .grid.posterior import Posterior as Posterior
    from .grid.posterior import posterior as posterior
    from .grid.recovery import recover as recover
    from .grid.result import Result as Result
    from .grid.turnpike.points import turnpike as turnpike
    from .numerics.checks import RecoveryError as RecoveryError
    from .paper.identifiability import identifiability as identifiability
    from .signals.alignment import align as align
    from .signals.alignment import distance as distance
    from .signals.autocorrelation import autocorrelation as autocorrelation
    from .signals.distances import Distances as Distances
    from .signals.reflections import Reflections as Reflections
    from .signals.spectrum import Spectrum as Spectrum
    from .sources.located import Located as Located
    from .sources.locating import locate as locate

_MODULES = {
    "Distances": "signals.distances",
    "Located": "sources.located",
    "Spectrum": "signals.spectrum",
    "locate": "sources.locating",
    "RecoveryError": "numerics.checks",
    "Reflections": "signals.reflections",
    "Structure": "crystals.structure",
    "solve_crystal": "crystals.find_structure",
    "Result": "grid.result",
    "align": "signals.alignment",
    "autocorrelation": "signals.autocorrelation",
    "convert": "formats.reading",
    "distance": "signals.alignment",
    "identifiability": "paper.identifiability",
    "Posterior": "grid.posterior",
    "posterior": "grid.posterior",
    "read": "formats.reading",
    "recover": "grid.recovery",
    "turnpike": "grid.turnpike.points",
}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f".{_MODULES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return list(__all__)
