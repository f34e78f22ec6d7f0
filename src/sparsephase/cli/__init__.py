"""The `sparsephase` command: arguments, commands, progress and plots. Only this folder prints."""

import io
import json
import os
import sys
from contextlib import redirect_stdout
from importlib import import_module
from typing import TextIO

from ..formats import flags
from ..numerics.checks import RecoveryError
from .arguments import build_parser


class _Output(io.TextIOBase):
    """A reader may stop early, as `head` does. That is no error, and changes no exit status."""

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        try:
            self.stream.write(text)
            self.stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())
        return len(text)


def main(argv: list[str] | None = None) -> int:
    """Run a command. The exit status is 0 if recovered, 1 if not, and 2 for bad input."""
    try:
        arguments = build_parser().parse_args(argv)
        with redirect_stdout(_Output(sys.stdout)):
            module = "solve" if arguments.command in flags.SETTINGS else arguments.command
            return getattr(import_module(f".{module}", __name__), arguments.command)(arguments)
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
