"""Call a user's own method: a Python function, or a command that reads and writes .mat files.

Either gets plain arrays and numbers: the measurement, the facts that it is told, and its options.
spikes.py and sources.py choose those, and interpret the answer. docs/extending.md describes this
interface for users.
"""

import os
import shlex
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io, sparse

from ....numerics.arrays import Array
from ...running.workers import CommandFailed, Terminated
from ..own_code import COMMAND_PREFIX
from ..own_imports import own_function
from ..recipe import Recipe

# A command's input file holds these variables, so no option may have one of their names.
RESERVED_VARIABLES = ("a", "power", "seed")
# This much of the end of a failed command's error output becomes the trial's message in the tables.
# The job's log gets all of it.
_MAX_MESSAGE_CHARACTERS = 300


def prepare(
    recipe: Recipe, data: dict[str, Array], told: dict[str, Any], seed: int
) -> Callable[[], Array]:
    """Return a call of a user's function or command. A function is imported before that call.

    Parameters
    ----------
    recipe : Recipe
        It names the function or the command, and has its options.
    data : dict
        The forms of the measurement, by variable name. A function gets the first, and a command
        gets them all.
    told : dict
        The facts that the method is told.
    seed : int
        A command always gets it. A function can be told it, and NumPy's global generator has it.

    Returns
    -------
    callable
        It returns the answer: dense, of real or complex doubles, and without axes of length 1. It
        raises `ValueError` if that does not consist of numbers, and `CommandFailed` if a command
        exits with an error.
    """
    arguments = recipe.options | told
    if recipe.method.startswith(COMMAND_PREFIX):
        command = recipe.method.removeprefix(COMMAND_PREFIX)
        return lambda: _as_array(_run_command(command, data | arguments | {"seed": seed}))
    if "seed" in recipe.told:
        arguments["seed"] = seed

    def call() -> Array:
        with own_function(recipe.method) as function:
            np.random.seed(seed)  # noqa: NPY002
            return _as_array(function(next(iter(data.values())), **arguments))

    with own_function(recipe.method):
        return call


def _as_array(answer: Any) -> Array:
    array = np.atleast_1d(np.squeeze(answer.toarray() if sparse.issparse(answer) else answer))
    if array.dtype.kind not in "biufc":  # Boolean, integer, unsigned, float or complex
        raise ValueError(
            f"the answer is a {type(answer).__name__} of {array.dtype}, not of numbers"
        )
    return array.astype(complex if array.dtype.kind == "c" else float)


def _run_command(command: str, variables: dict[str, Any]) -> Any:
    """Save the variables as {input}, run the command, and return the `x` it saves in {output}."""
    with tempfile.TemporaryDirectory() as folder:
        input_path, output_path = f"{folder}/input.mat", f"{folder}/output.mat"
        io.savemat(input_path, _for_matlab(variables), oned_as="column")
        words = [
            word.replace("{input}", input_path).replace("{output}", output_path)
            for word in shlex.split(command)
        ]
        # Errors go to a file. A pipe would be held open by any child that outlives the command.
        errors_path = Path(folder, "errors.txt")
        exit_code = _run_and_kill_children(words, errors_path)
        errors = errors_path.read_text("utf-8", errors="replace")
        sys.stderr.write(errors)
        if exit_code:
            message = " ".join(errors.split())[-_MAX_MESSAGE_CHARACTERS:]
            raise CommandFailed(f"the command ended with exit code {exit_code}: {message}")
        try:
            return io.loadmat(output_path)["x"]
        except Exception:
            raise ValueError("the command wrote no x to {output}: save it with -v7") from None


def _run_and_kill_children(words: list[str], errors_path: Path) -> int:
    """Run a command to its end, kill whatever it has left running, and return its exit code."""
    with errors_path.open("wb") as stream:
        # In a session of its own, so that it and its children form one group of processes.
        process = subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stderr=stream, start_new_session=True
        )
    # A timeout ends this worker by SIGTERM. As an exception, that still reaches the `finally`.
    previous_handler = signal.signal(signal.SIGTERM, _raise_terminated)
    try:
        return process.wait()
    finally:
        signal.signal(signal.SIGTERM, previous_handler)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


def _raise_terminated(*_: object) -> None:
    raise Terminated(1)


def _for_matlab(value: Any) -> Any:
    """Turn integers into floats, and None into an empty array, at any depth.

    MATLAB has no None, and would round every result of arithmetic with an integer.
    """
    if isinstance(value, dict):
        return {name: _for_matlab(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_for_matlab(each) for each in value]
    if value is None:
        return []
    return float(value) if type(value) is int else value  # a bool stays as it is
