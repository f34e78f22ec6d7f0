"""The steps of TSPR's support recovery, for notebooks. W is a mask over the lags 0..L."""

from .grid.methods.tspr.support import (
    certified_support,
    distance_mask,
    first_intersection,
    graph_step,
    has_distance_set,
    intersection_step,
    keep_compatible,
    printed_support,
)

__all__ = [
    "certified_support",
    "distance_mask",
    "first_intersection",
    "graph_step",
    "has_distance_set",
    "intersection_step",
    "keep_compatible",
    "printed_support",
]
