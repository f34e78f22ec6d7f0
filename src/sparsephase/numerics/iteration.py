"""What iterative methods share: a deadline, a line search, and the bookkeeping of rounds.

An entry point turns its `time_limit` into one `Deadline` and hands it down to every long loop.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import inf
from typing import Any, Generic, TypeVar

from .checks import check_non_negative

T = TypeVar("T")
_CLOCK: ContextVar[Callable[[], float]] = ContextVar("clock", default=time.monotonic)


@dataclass(frozen=True)
class Deadline:
    """A limit on time, which long loops check between their steps.

    `at` is the moment at which it passes, in seconds on the `clock`. That is the wall's, except
    within `limits_in_processor_time`.
    """

    at: float = math.inf
    clock: Callable[[], float] = time.monotonic

    @classmethod
    def after(cls, time_limit: float | None) -> "Deadline":
        """Return the deadline `time_limit` seconds from now. None or infinity means no limit.

        Raises `ValueError` for any other limit that is not a number above 0.
        """
        if time_limit is None or time_limit == math.inf:
            return cls()
        check_non_negative("time_limit", time_limit)
        if not time_limit:
            raise ValueError("time_limit must be above 0")
        clock = _CLOCK.get()
        return cls(clock() + time_limit, clock)

    @property
    def left(self) -> float:
        """The seconds that remain; negative once the deadline has passed."""
        return self.at - self.clock()

    @property
    def left_on_the_wall(self) -> float:
        """The limit for a solver that knows only wall time. It gets none for processor time."""
        return self.left if self.clock is time.monotonic else math.inf

    def halfway(self) -> "Deadline":
        """Return the deadline at which half of the time that is left now will have gone."""
        return Deadline((self.clock() + self.at) / 2, self.clock)

    @property
    def passed(self) -> bool:
        """Whether the time has run out."""
        return self.left <= 0


NEVER = Deadline()


@contextmanager
def limits_in_processor_time() -> Iterator[None]:
    """Make every `time_limit` in this block processor time, which no other job can use up."""
    token = _CLOCK.set(time.process_time)
    try:
        yield
    finally:
        _CLOCK.reset(token)


def line_search(
    trial: Callable[[float], T],
    cost: Callable[[Any], float],
    before: float,
    shortest: float,
    length: float = 1.0,
) -> tuple[T | None, float]:
    """Halve a step until it lowers the cost.

    Parameters
    ----------
    trial : callable
        Takes a step length, and returns the state after such a step.
    cost : callable
        Takes a state, and returns its cost.
    before : float
        The cost to beat.
    shortest : float
        The first length below this is the last to be tried.
    length : float
        The first length to try.

    Returns
    -------
    state : object or None
        The first state that costs less than `before`, or None if none did.
    length : float
        The last length that was tried.
    """
    while True:
        if cost(moved := trial(length)) < before:
            return moved, length
        if length < shortest:
            return None, length
        length /= 2


class Rounds(Generic[T]):
    """The bookkeeping of a loop that refits, prunes and adds sources, and may get worse on the way.

    Iterating gives at most `most` round numbers. The loop reports each round to
    `record_and_should_stop`, which tells it to stop after `patience` rounds in a row without
    progress, or at the `deadline`.

    Attributes
    ----------
    best : object
        The best state so far; at first `start`.
    least : float
        Its cost.
    stalled : int
        The number of rounds since the last progress.
    """

    def __init__(self, start: T, most: int, patience: int, deadline: Deadline) -> None:
        self.best, self.least, self.stalled = start, inf, 0
        self.most, self.patience, self.deadline = most, patience, deadline

    def __iter__(self) -> Iterator[int]:
        return iter(range(self.most))

    def record_and_should_stop(
        self, state: T, cost: float, is_progress: bool, share: float = 1.0
    ) -> bool:
        """Record that a round ended at `state`, and return whether the loop should stop.

        The state becomes `best` if its `cost` is below `share` times the least so far.
        """
        self.stalled = 0 if is_progress else self.stalled + 1
        if cost < share * self.least:
            self.best, self.least = state, cost
        return self.stalled >= self.patience or self.deadline.passed
