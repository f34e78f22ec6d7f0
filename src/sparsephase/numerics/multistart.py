"""Multistart: independent restarts, on one core or several, of which the best is kept."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from itertools import count, cycle
from math import inf
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

from .checks import RecoveryError, check_count
from .iteration import NEVER, Deadline

T = TypeVar("T")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Effort:
    """A cap on `iterations` ends a search at the same place on any machine, as time does not."""

    seed: int = 0
    deadline: Deadline = NEVER
    workers: int = 1
    iterations: float = inf

    @classmethod
    def checked(
        cls, seed: int = 0, time_limit: float | None = 60, workers: int | None = None
    ) -> "Effort":
        """From a caller's arguments. The clock starts here."""
        deadline = Deadline.after(time_limit)
        check_count("seed", seed)
        if workers is not None:
            check_count("workers", workers, 1)
        return cls(seed, deadline, _usable_cores(workers))


@dataclass(frozen=True)
class Restart(Generic[T]):
    """What one restart found. Accepted ones rank first, and then those of lower `cost`."""

    found: T | None = None
    is_accepted: bool = False
    cost: float = inf
    iterations: int = 0

    def rank(self) -> tuple[bool, float, bool]:
        return not self.is_accepted, self.cost, self.found is None


def best_of(
    restarts: Iterable[Restart[T]], deadline: Deadline, iterations: float = inf, compared: int = 1
) -> Restart[T]:
    """Stop at an accepted restart once `compared` have run, or at once if its cost is -inf.

    Otherwise stop when the restarts, the time or the `iterations` run out. The result counts the
    iterations of them all.
    """
    best, spent = Restart[T](), 0
    for number, restart in enumerate(restarts, 1):
        spent += restart.iterations
        log.info("restart %d, %d iterations", number, spent)
        best = min(best, restart, key=Restart.rank)
        is_done = best.is_accepted and (number >= compared or best.cost == -inf)
        if is_done or spent >= iterations or deadline.passed:
            break
    return Restart(best.found, best.is_accepted, best.cost, spent)


def _usable_cores(workers: int | None) -> int:
    """Workers are forked, which is safe by default only on Linux, and never inside a daemon."""
    if multiprocessing.current_process().daemon or not hasattr(os, "fork"):
        return 1
    return workers or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1)


def in_order(attempt: Callable[[int], T], workers: int, alone: int = 0) -> Generator[T, None, None]:
    """attempt(0), attempt(1), ... The first `alone` run here, since they often suffice."""
    yield from map(attempt, range(alone) if workers > 1 else count())
    context, started = multiprocessing.get_context("fork"), []
    try:
        for first in range(alone, alone + workers):
            ours, theirs = context.Pipe(duplex=False)
            arguments = attempt, count(first, workers), ours, theirs
            process = context.Process(target=_work, args=arguments, daemon=True)
            process.start()
            started.append((process, ours))
            theirs.close()  # so that the worker's death shows as the end of its pipe
        for _, pipe in cycle(started):
            try:
                result = pipe.recv()
            except (EOFError, OSError):
                raise RecoveryError("a worker was killed, as when memory runs out") from None
            if isinstance(result, Exception):
                raise result
            yield result
    finally:
        for process, pipe in started:
            process.kill()
            process.join()
            pipe.close()


def end_with_parent() -> None:
    """Call it in a worker, which then ends when its parent does, however that is killed."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent = getattr(multiprocessing.parent_process(), "pid", os.getppid())
    threading.Thread(target=watch, args=[parent], daemon=True).start()


def _work(
    attempt: Callable[[int], Any], numbers: Iterable[int], parents: Connection, pipe: Connection
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # no traceback, if that has gone
    end_with_parent()
    parents.close()
    try:
        for number in numbers:
            pipe.send(attempt(number))
    except Exception as error:
        pipe.send(error)
