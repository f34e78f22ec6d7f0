"""Multistart: independent restarts, on one core or several, of which the best is kept.

A search defines a function from a restart's number to a `Restart`. `in_order` runs it, and
`best_of` reads the results until one is good enough. Results are read in the order of their
numbers, so the answer does not depend on how many cores there are, unless time runs out.

`in_order` forks its own workers, whereas study/running/jobs.py uses a Pebble pool. A pool pickles
each task, but a restart is a closure over large arrays, which a forked worker simply inherits.
Restarts also form an endless stream, and all workers are killed once one succeeds. The study has
the opposite need: separate tasks, each with a time limit, and a new worker after a crash.
"""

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

# How often a worker checks that its parent lives. Longer lets an orphan run on for longer.
_PARENT_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Effort:
    """What a search may spend, and the seed of its random numbers.

    Attributes
    ----------
    seed : int
        The seed from which the restarts derive their own.
    deadline : Deadline
        When to stop.
    workers : int
        The number of processes that run restarts.
    iterations : float
        A cap on the iterations of all restarts together. Unlike the deadline, it ends a search at
        the same place on any machine.
    """

    seed: int = 0
    deadline: Deadline = NEVER
    workers: int = 1
    iterations: float = inf

    @classmethod
    def checked(
        cls, seed: int = 0, time_limit: float | None = 60, workers: int | None = None
    ) -> "Effort":
        """Return the effort for a user's arguments, or raise `ValueError`. The clock starts here.

        `time_limit` is in seconds. Without `workers`, Linux uses all the cores that it may.
        """
        deadline = Deadline.after(time_limit)
        check_count("seed", seed)
        if workers is not None:
            check_count("workers", workers, 1)
        return cls(seed, deadline, _usable_cores(workers))


@dataclass(frozen=True)
class Restart(Generic[T]):
    """The outcome of one restart.

    Attributes
    ----------
    found : object or None
        Its answer, if it has one.
    is_accepted : bool
        Whether the answer is good enough to end the search.
    cost : float
        Lower is better. An accepted answer of cost -inf needs no comparison with others.
    iterations : int
        The work that it took.
    """

    found: T | None = None
    is_accepted: bool = False
    cost: float = inf
    iterations: int = 0

    def rank(self) -> tuple[bool, float, bool]:
        """Return a sort key: accepted restarts first, then lower costs, then any with an answer."""
        return not self.is_accepted, self.cost, self.found is None


def best_of(
    restarts: Iterable[Restart[T]], deadline: Deadline, iterations: float = inf, compared: int = 1
) -> Restart[T]:
    """Read `restarts` until one is good enough, and return the best of those read.

    An accepted restart ends the search once `compared` have run, or at once if its cost is -inf.
    Otherwise it ends when the restarts, the time or the `iterations` run out. The result counts the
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
    """Return the number of workers to use, given the number that was asked for.

    Workers are forked, which is safe by default only on Linux. A daemon may have no children.
    """
    if multiprocessing.current_process().daemon or not hasattr(os, "fork"):
        return 1
    return workers or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1)


def in_order(attempt: Callable[[int], T], workers: int, alone: int = 0) -> Generator[T, None, None]:
    """Yield attempt(0), attempt(1), ... without end, computed by `workers` processes.

    The first `alone` attempts run in this process, since they often suffice; with one worker, all
    do. Close the generator to kill the workers. An attempt's exception is raised here, and the
    death of a worker raises `RecoveryError`.
    """
    # With a single worker this line never ends, so nothing is forked.
    yield from map(attempt, range(alone) if workers > 1 else count())
    context, started = multiprocessing.get_context("fork"), []
    try:
        for first in range(alone, alone + workers):
            ours, theirs = context.Pipe(duplex=False)
            arguments = attempt, count(first, workers), ours, theirs
            process = context.Process(target=_run_attempts, args=arguments, daemon=True)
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


def end_with_parent(with_group: bool = False) -> None:
    """Make the calling worker process end when its parent does, however the parent is killed.

    `with_group` ends the group of processes that it leads too.
    """

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
        (os.killpg if with_group else os.kill)(os.getpid(), signal.SIGTERM)

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent = getattr(multiprocessing.parent_process(), "pid", os.getppid())
    threading.Thread(target=watch, args=[parent], daemon=True).start()


def _run_attempts(
    attempt: Callable[[int], Any], numbers: Iterable[int], parent_end: Connection, pipe: Connection
) -> None:
    """Run in a worker: send the result of each numbered attempt, or an exception, down `pipe`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # end without a traceback if the parent is gone
    end_with_parent()
    parent_end.close()
    try:
        for number in numbers:
            pipe.send(attempt(number))
    except Exception as error:
        pipe.send(error)
