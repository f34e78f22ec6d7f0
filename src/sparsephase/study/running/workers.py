"""Run tasks in worker processes, so that whatever one does costs only that task.

Chunks of trials, a user's own code and files, and the verification all run through `worker_pool`.
"""

import errno
import os
import signal
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.context import ForkContext, ForkProcess
from typing import Any, TypeVar

from pebble import CONSTS, ProcessExpired, ProcessPool

from ...numerics.multistart import end_with_parent

T = TypeVar("T")

# A write that fails for these reasons is the machine's fault, and must not count against a method.
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# A process's exit code lies below this, so adding it loses nothing.
_EXIT_CODES = 256
# Pebble polls at this interval, in seconds. Its own 0.1 would be lost at each end of every pool.
CONSTS.sleep_unit = 0.02


class CommandFailed(Exception):
    """A program that a task ran ended with an error. The task counts as a crash."""


class Terminated(SystemExit):
    """A task raises this on SIGTERM, to clean up before its worker ends."""


@dataclass(frozen=True)
class _Unfinished:
    """What a worker sends in place of an exception, which may not survive pickling."""

    ending: str
    reason: str


class _Worker(ForkProcess):
    """A process that leads a group, so that the processes that it starts end with it."""

    def terminate(self) -> None:
        _signal_group(self.pid, signal.SIGTERM)
        super().terminate()

    @property
    def exitcode(self) -> int | None:
        """Pebble takes 0 for a planned end, and would wait for the task until its timeout."""
        return _EXIT_CODES if super().exitcode == 0 else super().exitcode


class _Context(ForkContext):
    """Workers are forked, since other start methods would run the job's script again in each."""

    Process = _Worker


class Workers:
    """A pool of worker processes. Pass the futures of its tasks to `result_of`."""

    def __init__(self, count: int) -> None:
        self.pool = ProcessPool(count, initializer=_start_worker, context=_Context())

    def schedule(
        self, task: Callable[..., Any], *arguments: Any, timeout: float | None = None
    ) -> Future[Any]:
        """Queue `task(*arguments)`. It is killed after `timeout` seconds on the clock."""
        return self.pool.schedule(_run_task, (task, *arguments), timeout=timeout)


@contextmanager
def worker_pool(count: int = 1) -> Iterator[Workers]:
    """Yield `count` workers. Leaving the block stops them at once, so collect the results in it."""
    workers = Workers(count)
    try:
        yield workers
    finally:  # as a context manager, the pool would wait for every queued task, even after Ctrl-C
        workers.pool.stop()
        workers.pool.join()


def result_of(future: Future[T], unfinished: Callable[[str, str], T]) -> T:
    """Wait for a task of the pool, and return its result.

    If it has none, return `unfinished(ending, reason)`. The ending is "timeout", "crash" or
    "error", and the reason is a text for the user. A full disk raises its `OSError`.
    """
    try:
        result = future.result()
    except TimeoutError:
        return unfinished("timeout", "it was killed at the timeout")
    except ProcessExpired as crash:
        _signal_group(crash.pid, signal.SIGKILL)
        code = 0 if crash.exitcode == _EXIT_CODES else crash.exitcode
        return unfinished("crash", f"the process died with exit code {code}")
    return unfinished(result.ending, result.reason) if isinstance(result, _Unfinished) else result


def _start_worker() -> None:
    os.setpgid(0, 0)
    end_with_parent(with_group=True)


def _signal_group(leader: int | None, number: int) -> None:
    if leader:
        with suppress(ProcessLookupError, PermissionError):  # macOS refuses a group of zombies
            os.killpg(leader, number)


def _run_task(task: Callable[..., T], *arguments: Any) -> T | _Unfinished:
    """Run in a worker: return the task's result, or else print its traceback for the log."""
    try:
        return task(*arguments)
    except Terminated:
        raise
    except CommandFailed as failure:
        return _Unfinished("crash", str(failure))
    except BaseException as error:  # `sys.exit` too
        if isinstance(error, OSError) and error.errno in _NO_ROOM:
            raise
        traceback.print_exc()
        return _Unfinished("error", f"{type(error).__name__}: {error}")
