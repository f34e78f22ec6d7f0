"""What a Snakemake job needs around its work: a lock, a log, a notebook kernel."""

import fcntl
import os
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ...formats.files import write_text

# A notebook fails if one of its cells runs for longer, so that a hang does not hold up the run.
_CELL_TIMEOUT_SECONDS = 1200


@cache
def hold_lock(folder: str) -> None:
    """Lock a folder of results until this process ends. Raise `ValueError` if another run has it.

    Snakemake's own lock outlives a killed run, and would stop the same command from resuming. This
    one is released by the operating system, however the process ends.
    """
    Path(folder).mkdir(parents=True, exist_ok=True)
    # Never closed, since that would release the lock.
    descriptor = os.open(Path(folder, ".lock"), os.O_CREAT | os.O_WRONLY, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise ValueError(f"another run is writing to {folder}") from None
    except OSError:  # some cluster file systems have no locks; every write is atomic anyway
        pass


def log_to(path: str) -> None:
    """Send all further output to this file, including tracebacks and what solvers print from C."""
    with Path(path).open("w", encoding="utf-8") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())


def print_unfinished_trials(logs: list[str], since: float) -> None:
    """Tell the user, at the end of a run, which trials ended in an error, a crash or a timeout.

    Each rule that writes a summary lists its unfinished trials in one of `logs`.
    """
    if listed := written_since(logs, since):
        print(f"Some trials did not finish, and count as no success:\n{listed}", file=sys.stderr)


def written_since(logs: Iterable[str], since: float) -> str:
    """Return the longest of these overlapping logs, leaving out those older than this Unix time."""
    paths = [path for path in map(Path, logs) if path.is_file() and path.stat().st_mtime >= since]
    return max((path.read_text("utf-8") for path in paths), key=len, default="")


def execute(source: str, scale: str, target: str, results: str = "") -> None:
    """Run the notebook `source`, and write it to `target` with its outputs.

    The notebook learns from its environment which `scale` to show. `results` is the folder of that
    scale's tables, if it is not the usual one.
    """
    import nbformat  # imported here, since notebooks are an optional extra
    from nbclient import NotebookClient

    notebook = nbformat.read(source, as_version=4)
    client = NotebookClient(
        notebook, timeout=_CELL_TIMEOUT_SECONDS, kernel_name="python3", record_timing=False
    )
    settings = {"SPARSEPHASE_SCALE": scale, "SPARSEPHASE_RESULTS": results}
    # The kernel would choose this backend too, but only if Matplotlib had not been loaded yet.
    settings["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
    client.execute(env=os.environ | settings)
    write_text(target, nbformat.writes(notebook))
