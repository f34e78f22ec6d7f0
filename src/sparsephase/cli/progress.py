"""A one-line progress display for long work, on a terminal only."""

import logging
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _Latest(logging.Handler):
    text = "working"

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


@contextmanager
def progress() -> Iterator[None]:
    """Show the library's latest log message and the time spent, once a second has passed."""
    if not sys.stderr.isatty():
        yield
        return
    latest, done, start = _Latest(), threading.Event(), time.monotonic()
    logger = logging.getLogger("sparsephase")
    logger.setLevel(logging.INFO)
    logger.addHandler(latest)

    def show() -> None:
        while not done.wait(1.0):
            sys.stderr.write(f"\r\x1b[K{latest.text}, {time.monotonic() - start:.0f} s")
            sys.stderr.flush()

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        logger.removeHandler(latest)
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
