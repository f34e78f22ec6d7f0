"""A researcher's own method: a Python function, or a command that reads and writes .mat files.

Either gets plain arrays: the measurement, what the curve says it is told, and its options.
"""

import os
import runpy
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np
from scipy import io

from ...numerics.arrays import Array

# A command's name begins with this.
COMMAND = "command: "


def is_own(method: str) -> bool:
    """Own methods are named "mine.py:solve", "package.module:solve" or "command: ..."."""
    return ":" in method and not method.startswith("sparsephase.")


def files_of(method: str) -> list[Path]:
    """The files that a method names. Its trials run again when one of them changes."""
    if method.startswith(COMMAND):
        return [Path(word) for word in shlex.split(method)[1:] if os.path.isfile(word)]  # noqa: PTH113
    source = method.rpartition(":")[0]
    spec = None if source.endswith(".py") else find_spec(source)
    return [Path(spec.origin if spec and spec.origin else source)]


@cache
def function_of(method: str) -> Callable[..., Any]:
    """Like a script, a file can import the modules beside it, or in the working folder."""
    source, _, name = method.rpartition(":")
    sys.path.append(str(Path(source).resolve().parent))
    try:
        return runpy.run_path(source)[name] if source.endswith(".py") else resolve_name(method)
    except Exception as error:
        raise ValueError(f"cannot load {method}: {type(error).__name__}: {error}") from None


def call(method: str, data: dict[str, Array], arguments: dict[str, Any], seed: int) -> Array:
    """The method's answer, as a vector. A function gets the first of `data`, and a command all."""
    if method.startswith(COMMAND):
        answer = _run(method.removeprefix(COMMAND), data | arguments | {"seed": seed})
    else:
        np.random.seed(seed)  # noqa: NPY002
        answer = function_of(method)(next(iter(data.values())), **arguments)
    vector = np.atleast_1d(np.squeeze(answer))
    if vector.dtype.kind not in "biufc" or vector.ndim > 1:
        raise ValueError(f"the answer has shape {vector.shape} and type {vector.dtype}: no vector")
    return vector.astype(complex if vector.dtype.kind == "c" else float)


def _run(command: str, variables: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        source, target = f"{folder}/input.mat", f"{folder}/output.mat"
        # MATLAB would do its arithmetic in whole numbers, and has no None.
        given = {name: float(v) if type(v) is int else v for name, v in variables.items()}
        io.savemat(
            source, {name: [] if v is None else v for name, v in given.items()}, oned_as="column"
        )
        words = [
            w.replace("{input}", source).replace("{output}", target) for w in shlex.split(command)
        ]
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        # A time-out ends this worker by SIGTERM, and the command must end with it.
        before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
        process = subprocess.Popen(words, start_new_session=True, **streams)
        try:
            complaint = " ".join(process.communicate()[1].decode(errors="replace").split())
        finally:
            signal.signal(signal.SIGTERM, before)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        if process.returncode:
            raise ChildProcessError(f"exit code {process.returncode}: {complaint[-300:]}")
        try:
            return io.loadmat(target)["x"]
        except Exception:
            raise ValueError("the command wrote no x to {output}: save it with -v7") from None
