"""A worker process, so that a crash or a hang costs one task and not its whole job."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TypeVar

from pebble import ProcessExpired, ProcessPool

T = TypeVar("T")


@contextmanager
def worker() -> Iterator[ProcessPool]:
    # Forked: other start methods would run the job's script again in the child.
    pool = ProcessPool(max_workers=1, context=multiprocessing.get_context("fork"))
    try:
        yield pool
    finally:  # Pebble's own exit would wait for every queued task, even after Ctrl-C
        pool.stop()
        pool.join()


def result_of(future: Future[T], unfinished: Callable[[str, str], T]) -> T:
    """The task's result, or `unfinished(ending, reason)` for a timeout, a crash or an error."""
    try:
        return future.result()
    except TimeoutError:
        return unfinished("timeout", "the time limit ran out")
    except ProcessExpired as crash:
        return unfinished("crash", f"the process died with exit code {crash.exitcode}")
    except Exception as error:
        return unfinished("error", f"{type(error).__name__}: {error}")
