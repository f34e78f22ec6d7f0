"""What a Snakemake job needs around its work: a lock, a log, a worker, a notebook kernel."""

import fcntl
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from pebble import ProcessExpired, ProcessPool

from ...formats.files import write_text
from ...numerics.multistart import end_with_parent

T = TypeVar("T")


def hold_lock(folder: str) -> None:
    """Snakemake's own lock outlives a killed run, and would stop the same command from resuming."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    descriptor = os.open(Path(folder, ".lock"), os.O_CREAT | os.O_WRONLY, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise ValueError(f"another run is writing to {folder}") from None
    except OSError:  # some cluster file systems have no locks; every write is atomic anyway
        pass


def log_to(path: str) -> None:
    """Send all output there, including tracebacks and what solvers print from C."""
    with Path(path).open("w", encoding="utf-8") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())


def list_unfinished(logs: list[str], since: float) -> None:
    """Show the longest of the lists of unfinished trials that were written `since` that time."""
    paths = [path for path in map(Path, logs) if path.is_file() and path.stat().st_mtime >= since]
    if listed := max((path.read_text("utf-8") for path in paths), key=len, default=""):
        print(f"Some trials did not finish, and count as no success:\n{listed}", file=sys.stderr)


def execute(source: str, scale: str, target: str, results: str = "") -> None:
    """`results` is the scale's folder, if that is not the usual one."""
    import nbformat  # an extra of its own
    from nbclient import NotebookClient

    notebook = nbformat.read(source, as_version=4)
    client = NotebookClient(notebook, timeout=1200, kernel_name="python3", record_timing=False)
    client.execute(env=os.environ | {"SPARSEPHASE_SCALE": scale, "SPARSEPHASE_RESULTS": results})
    write_text(target, nbformat.writes(notebook))


@contextmanager
def worker(count: int = 1) -> Iterator[ProcessPool]:
    """Worker processes, so that a crash or a hang costs one task and not its whole job."""
    # Forked: other start methods would run the job's script again in the child.
    context = multiprocessing.get_context("fork")
    pool = ProcessPool(count, initializer=end_with_parent, context=context)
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
    except ChildProcessError as crash:
        return unfinished("crash", f"the command ended with {crash}")
    except Exception as error:
        return unfinished("error", f"{type(error).__name__}: {error}")
