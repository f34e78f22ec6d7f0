"""Run numbered attempts on several cores, and get their results as if they ran in order."""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator
from itertools import count
from typing import Any, TypeVar

T = TypeVar("T")
# Attempts queued for each worker, so that a slow one does not idle the others.
_AHEAD = 3
_attempt: Any = None


def usable_cores(workers: int | None) -> int:
    """Workers are forked, which is safe by default only on Linux, and never inside a daemon."""
    if multiprocessing.current_process().daemon or not hasattr(os, "fork"):
        return 1
    return workers or (len(os.sched_getaffinity(0)) if sys.platform == "linux" else 1)


def in_order(attempt: Callable[[int], T], workers: int, alone: int = 0) -> Generator[T, None, None]:
    """attempt(0), attempt(1), ... The first `alone` run here, since they often suffice."""
    numbers = count()
    for _ in range(alone) if workers > 1 else count():
        yield attempt(next(numbers))
    with multiprocessing.get_context("fork").Pool(workers, _adopt, (attempt,)) as pool:
        pending = deque(pool.apply_async(_run, (next(numbers),)) for _ in range(_AHEAD * workers))
        while True:
            yield pending.popleft().get()
            pending.append(pool.apply_async(_run, (next(numbers),)))


def _adopt(attempt: Callable[[int], Any]) -> None:
    global _attempt
    _attempt = attempt
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _run(number: int) -> Any:
    return _attempt(number)
