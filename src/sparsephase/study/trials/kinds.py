"""The four parts of a trial, for each kind of point."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .measurements.hazards import measure as measure_hazard
from .measurements.sources import measure as measure_sources
from .measurements.spikes import measure as measure_spikes
from .methods import Call
from .methods.hazards import prepare as prepare_for_hazard
from .methods.sources import prepare as prepare_for_sources
from .methods.spikes import prepare as prepare_for_spikes
from .points import Point, SpikesPoint
from .scores.hazards import score as score_hazard
from .scores.sources import score as score_sources
from .scores.spikes import score as score_spikes
from .signals.hazards import draw as draw_hazard
from .signals.own import draw as draw_own_signal
from .signals.sources import draw as draw_sources
from .signals.spikes import draw as draw_spikes


@dataclass(frozen=True)
class Kind:
    """A function from each of signals/, measurements/, methods/ and scores/.

    `facts` names what a curve may list under `told`.
    """

    draw: Callable[..., tuple[Any, ...]]
    measure: Callable[..., tuple[Any, dict[str, Any]]]
    prepare: Callable[..., Call]
    score: Callable[..., tuple[bool, dict[str, Any]]]
    facts: tuple[str, ...]


_FACTS_OF_SPIKES = ("n", "sparsity", "noise", "eta", "c", "seed", "support", "signal")
_FACTS_OF_SOURCES = ("count", "values", "seed")
_KINDS = {
    "spikes": Kind(draw_spikes, measure_spikes, prepare_for_spikes, score_spikes, _FACTS_OF_SPIKES),
    "hazards": Kind(draw_hazard, measure_hazard, prepare_for_hazard, score_hazard, ()),
    "sources": Kind(
        draw_sources, measure_sources, prepare_for_sources, score_sources, _FACTS_OF_SOURCES
    ),
}
_OWN_SPIKES = replace(_KINDS["spikes"], draw=draw_own_signal)


def kind_of(point: Point) -> Kind:
    """Return the parts of this point's trials."""
    return _OWN_SPIKES if isinstance(point, SpikesPoint) and point.signal else _KINDS[point.kind]
