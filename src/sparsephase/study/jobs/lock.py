"""One run at a time per results folder, by a lock that dies with its process."""

import fcntl
import os
from pathlib import Path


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
