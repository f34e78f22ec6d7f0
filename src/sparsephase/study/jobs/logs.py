"""A job's log file."""

import os
import sys
from pathlib import Path


def log_to(path: str) -> None:
    """Send all output there, including tracebacks and what solvers print from C."""
    with Path(path).open("w", encoding="utf-8") as log:
        for stream in (sys.stdout, sys.stderr):
            os.dup2(log.fileno(), stream.fileno())
