"""The `sparsephase` command: arguments, commands, progress and plots. Only this folder prints."""

import gc
import io
import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from importlib import import_module
from typing import TextIO

from ..formats import flags
from ..numerics.checks import RecoveryError
from .arguments import build_parser

_IN_ASCII = str.maketrans(
    {"Å": "A", "σ": "sigma", "±": "+-", "α": "alpha", "β": "beta", "γ": "gamma"}
)


class _Output(io.TextIOBase):
    """A reader may stop early, as `head` does. That is no error, and changes no exit status."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        try:
            text.encode(self.stream.encoding or "utf-8", "surrogateescape")
        except UnicodeEncodeError:
            text = text.translate(_IN_ASCII).encode("ascii", "backslashreplace").decode()
        try:
            self.stream.write(text)
            self.stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())
        return len(text)


@contextmanager
def _tidy_on_sigterm() -> Iterator[None]:
    """A scheduler sends it. Leaving by an exception ends the workers, and removes drafts."""
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread has signals
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


@contextmanager
def loading() -> Iterator[None]:
    """Imports leave no garbage, and looking for it would take a fifth of a short run."""
    with ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        yield
        gc.freeze()


def main(argv: list[str] | None = None) -> int:
    """Run a command. The exit status is 0 if recovered, 1 if not, and 2 for bad input."""
    try:
        with redirect_stdout(_Output(sys.stdout)), _tidy_on_sigterm():
            arguments = build_parser().parse_args(argv)
            module = "solve" if arguments.command in flags.SETTINGS else arguments.command
            with loading():
                command = getattr(import_module(f".{module}", __name__), arguments.command)
            return command(arguments)
    except (ValueError, OSError, MemoryError, RecoveryError) as fault:
        status, code = ("error", 1) if isinstance(fault, RecoveryError) else ("bad input", 2)
        # One line, and no control characters from a user's file on their terminal.
        message = "".join(c if c.isprintable() else " " for c in str(fault) or "out of memory")
        print(f"sparsephase: error: {message}", file=sys.stderr)
        if "--json" in (sys.argv if argv is None else argv):
            version = flags.FORMAT_VERSION
            print(json.dumps({"format_version": version, "status": status, "message": message}))
        return code
    except KeyboardInterrupt:
        return 130
