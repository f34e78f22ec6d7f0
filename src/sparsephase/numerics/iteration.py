"""What iterative methods share: a deadline, a line search, and rounds that prune and add."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import Any, Generic, TypeVar

from .checks import check_level

T = TypeVar("T")


@dataclass(frozen=True)
class Deadline:
    """A limit on wall-clock time, which long loops look at between their steps."""

    at: float = math.inf

    @classmethod
    def after(cls, time_limit: float | None) -> "Deadline":
        if time_limit is None or time_limit == math.inf:
            return cls()
        check_level("time_limit", time_limit)
        if not time_limit:
            raise ValueError("time_limit must be above 0")
        return cls(time.monotonic() + time_limit)

    @property
    def left(self) -> float:
        return self.at - time.monotonic()

    def halfway(self) -> "Deadline":
        """The moment at which half of the time that is left now has gone."""
        return Deadline((time.monotonic() + self.at) / 2)

    @property
    def passed(self) -> bool:
        return self.left <= 0


NEVER = Deadline()


def line_search(
    trial: Callable[[float], T],
    cost: Callable[[Any], float],
    before: float,
    shortest: float,
    length: float = 1.0,
) -> tuple[T | None, float]:
    """Halve a step's `length` until it lowers the cost: the trial (None if none did), and that
    length. The first one below `shortest` is the last to be tried."""
    while True:
        if cost(moved := trial(length)) < before:
            return moved, length
        if length < shortest:
            return None, length
        length /= 2


class Rounds(Generic[T]):
    """Counts rounds of refitting, pruning and adding, and keeps the best state that they meet."""

    def __init__(self, start: T, most: int, patience: int, deadline: Deadline) -> None:
        self.best, self.least, self.stalled = start, inf, 0
        self.most, self.patience, self.deadline = most, patience, deadline

    def __iter__(self) -> Iterator[int]:
        return iter(range(self.most))

    def end_at(self, state: T, cost: float, is_progress: bool, share: float = 1.0) -> bool:
        """Whether to stop. `state` is the best so far if it costs below `share` of the least."""
        self.stalled = 0 if is_progress else self.stalled + 1
        if cost < share * self.least:
            self.best, self.least = state, cost
        return self.stalled >= self.patience or self.deadline.passed
