"""The two loops behind every fit: a line search, and rounds that prune and add."""

from collections.abc import Callable, Iterator
from math import inf
from typing import Any, Generic, TypeVar

from .clock import Deadline

T = TypeVar("T")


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
