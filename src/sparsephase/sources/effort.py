"""What a search may spend."""

from dataclasses import dataclass
from math import inf

from ..numerics.clock import NEVER, Deadline


@dataclass(frozen=True)
class Effort:
    """A cap on `iterations` ends a search at the same place on any machine, as time does not."""

    seed: int = 0
    deadline: Deadline = NEVER
    workers: int = 1
    iterations: float = inf
