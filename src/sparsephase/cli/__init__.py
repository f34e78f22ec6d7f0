"""The `sparsephase` command. Only this folder prints.

`main`, below, parses the arguments, imports the one command that was asked for, runs it, and turns
errors into a message and an exit status. The other modules, in reading order:

- arguments.py: the flags of every command, and their help.
- solve.py: `recover`, `locate` and `crystal`, which hand a file to reports/ and print the verdict.
- simulate.py: `simulate`, which writes example data and the truth behind it.
- compare.py: `compare`, which ranks a user's method on the standard set.
- workflow.py: `workflow`, which copies the Snakemake workflow into a folder and runs it there.
"""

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

# What to print in place of these symbols where the output encoding lacks them.
_ASCII_SPELLINGS = str.maketrans(
    {"Å": "A", "σ": "sigma", "±": "+-", "α": "alpha", "β": "beta", "γ": "gamma"}
)


class _TolerantOutput(io.TextIOBase):
    """Standard output that survives a narrow encoding and a closed pipe.

    A reader may stop early, as `head` does. That is no error, and changes no exit status.
    """

    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        try:
            text.encode(self.stream.encoding or "utf-8", "surrogateescape")
        except UnicodeEncodeError:
            text = text.translate(_ASCII_SPELLINGS).encode("ascii", "backslashreplace").decode()
        try:
            self.stream.write(text)
            self.stream.flush()
        except BrokenPipeError:
            # Later writes, and Python's flush at exit, would fail too: discard them.
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.stream.fileno())
        return len(text)


@contextmanager
def _exit_cleanly_on_sigterm() -> Iterator[None]:
    """Turn SIGTERM, with which a scheduler stops a job, into `SystemExit`.

    The exception unwinds the stack, which ends the workers and removes half-written files.
    """
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread may set a handler
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, before)
        yield


@contextmanager
def fast_imports() -> Iterator[None]:
    """Pause the garbage collector for a block of imports, and then exempt what they made.

    Imports leave no garbage, and looking for it would take a fifth of a short run.
    """
    with ExitStack() as stack:
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        yield
        gc.freeze()


def main(argv: list[str] | None = None) -> int:
    """Run one `sparsephase` command, and return its exit status.

    Bad input raises nothing. It is reported in one line on standard error and, with `--json`, also
    as a JSON object on standard output.

    Parameters
    ----------
    argv : list of str, optional
        The words after `sparsephase`. By default, those of `sys.argv`.

    Returns
    -------
    int
        0 if the answer is "recovered" or the example was written, 1 if it is "ambiguous" or
        "failed", 2 for bad input, and 130 after Ctrl-C. `workflow` and `compare` return
        Snakemake's status.

    Raises
    ------
    SystemExit
        With status 0 after `--help` or `--version`, and 143 on SIGTERM.

    Examples
    --------
    >>> import tempfile
    >>> from sparsephase.cli import main
    >>> with tempfile.TemporaryDirectory() as folder:  # doctest: +ELLIPSIS
    ...     made = main(["simulate", "-n", "500", "-k", "8", "-o", f"{folder}/lags.csv"])
    ...     solved = main(["recover", f"{folder}/lags.csv", "--kind", "autocorrelation"])
    wrote ...
    recovered: k = 8, ...
    >>> made, solved
    (0, 0)
    """
    try:
        with redirect_stdout(_TolerantOutput(sys.stdout)), _exit_cleanly_on_sigterm():
            arguments = build_parser().parse_args(argv)
            # Each command is the function of its name. Those with solver settings share a module.
            module = "solve" if arguments.command in flags.SETTINGS else arguments.command
            with fast_imports():
                command = getattr(import_module(f".{module}", __name__), arguments.command)
            return command(arguments)
    except (ValueError, OSError, MemoryError, RecoveryError) as fault:
        status, code = ("error", 1) if isinstance(fault, RecoveryError) else ("bad input", 2)
        # The message may quote a user's file. Keep it to one line, without control characters
        # that their terminal would act on. A MemoryError may have no text at all.
        message = "".join(c if c.isprintable() else " " for c in str(fault) or "out of memory")
        print(f"sparsephase: error: {message}", file=sys.stderr)
        if "--json" in (sys.argv if argv is None else argv):
            version = flags.FORMAT_VERSION
            print(json.dumps({"format_version": version, "status": status, "message": message}))
        return code
    except KeyboardInterrupt:
        return 130  # as in a shell: 128 plus the number of SIGINT
