"""Call a researcher's own method: a Python function, or a command that reads and writes .mat files.

Either gets plain arrays: the measurement, what the curve says it is told, and its options.
"""

import os
import shlex
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from ....numerics.arrays import Array
from ..own_code import COMMAND, function_of

# The variables of a command's input that no option may replace.
RESERVED = ("a", "power", "seed")
# So many of the last characters of a failed command's complaint become the trial's message.
_COMPLAINT = 300


def call(method: str, data: dict[str, Array], arguments: dict[str, Any], seed: int) -> Array:
    """The method's answer, in doubles. A function gets the first of `data`, and a command all."""
    if method.startswith(COMMAND):
        answer = _run(method.removeprefix(COMMAND), data | arguments | {"seed": seed})
    else:
        np.random.seed(seed)  # noqa: NPY002
        answer = function_of(method)(next(iter(data.values())), **arguments)
    array = np.atleast_1d(np.squeeze(answer.toarray() if sparse.issparse(answer) else answer))
    if array.dtype.kind not in "biufc":
        raise ValueError(
            f"the answer is a {type(answer).__name__} of {array.dtype}, not of numbers"
        )
    return array.astype(complex if array.dtype.kind == "c" else float)


def _run(command: str, variables: dict[str, Any]) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        source, target = f"{folder}/input.mat", f"{folder}/output.mat"
        io.savemat(source, _for_matlab(variables), oned_as="column")
        words = [
            w.replace("{input}", source).replace("{output}", target) for w in shlex.split(command)
        ]
        # A file and not a pipe, which a child that outlives the command would hold open.
        errors = Path(folder, "errors.txt")
        exit_code = _wait_for(words, errors)
        complaint = errors.read_text("utf-8", errors="replace")
        sys.stderr.write(complaint)
        if exit_code:
            last_words = " ".join(complaint.split())[-_COMPLAINT:]
            raise ChildProcessError(f"exit code {exit_code}: {last_words}")
        try:
            return io.loadmat(target)["x"]
        except Exception:
            raise ValueError("the command wrote no x to {output}: save it with -v7") from None


def _wait_for(words: list[str], errors: Path) -> int:
    """Run a command to its end, and end whatever it has started."""
    with errors.open("wb") as stream:
        process = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stderr=stream, start_new_session=True
        )
    # A time-out ends this worker by SIGTERM, and the command must end with it.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    try:
        return process.wait()
    finally:
        signal.signal(signal.SIGTERM, before)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def _for_matlab(value: Any) -> Any:
    """MATLAB would do its arithmetic on whole numbers in whole numbers, and has no None."""
    if isinstance(value, dict):
        return {name: _for_matlab(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_for_matlab(each) for each in value]
    return [] if value is None else float(value) if type(value) is int else value
