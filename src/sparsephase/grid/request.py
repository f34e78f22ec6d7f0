"""The one record of what a user asked for: the data, what is known of it, and the settings.

checks.py builds it from the arguments of `recover` or `posterior`. The searches and the verdict
both read it, so whatever the user stated binds all of them.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..numerics.iteration import NEVER, Deadline
from ..paper.problem import Problem
from .data import Data, GivenLags, GivenPower

# The answers of all other methods are judged as they come, and never replaced or refitted.
OWN_METHODS = ("auto", "pursuit")


@dataclass(frozen=True)
class Doubts:
    """What the reader of a file is unsure of. A sentence is "" if there is no such doubt.

    Attributes
    ----------
    kind : str
        Says that power seems to have been declared as magnitude, or the reverse.
    reading : str
        Says that the file could be read in another way, which only an exact fit rules out.
    is_fallback : bool
        Whether a likelier reading has failed before this one.
    is_order_guessed : bool
        Whether the bins were taken to be shifted only since that gives values of one sign.
    """

    kind: str = ""
    reading: str = ""
    is_fallback: bool = False
    is_order_guessed: bool = False


@dataclass(frozen=True, eq=False)
class Request:
    """One call of `recover`, with everything in the scale of its data.

    Attributes
    ----------
    data : GivenLags or GivenPower
        What was measured.
    method, options : str and dict
        The method that is to search, and its keyword arguments.
    sparsity : int or None
        The most spikes, if stated.
    noise : float or None
        The standard deviation of one lag, if stated.
    bound : float
        A limit on the noise at every lag that the method was given, or 0.
    seed : int or numpy.random.Generator
        Where random numbers come from.
    deadline : Deadline
        When the searches stop.
    doubts : Doubts
        Those of the reader, if the data came from a file.
    """

    data: Data
    method: str = "auto"
    options: dict[str, Any] = field(default_factory=dict)
    sparsity: int | None = None
    noise: float | None = None
    bound: float = 0.0
    seed: int | np.random.Generator = 0
    deadline: Deadline = NEVER
    doubts: Doubts = Doubts()

    @classmethod
    def of_problem(cls, problem: Problem, method: str = "auto", **options: Any) -> "Request":
        """Return the request that gives a method this problem."""
        data: Data = GivenLags(problem.lags, problem.scale)
        if problem.short_power is not None:
            data = GivenPower(problem.short_power, problem.scale)
        stated = problem.sparsity, problem.noise, problem.bound
        return cls(data, method, options, *stated, problem.rng, problem.deadline)

    def problem(self) -> Problem:
        """Return what a method gets to see: the data's lags on a line, and what was stated."""
        line, rng = self.data.line, np.random.default_rng(self.seed)
        # A limit for a whole DFT can exceed the length of a padded signal.
        sparsity = self.sparsity and min(self.sparsity, len(line))
        return Problem(line, self.data.scale, sparsity, self.noise, rng, self.bound, self.deadline)

    @property
    def may_refit(self) -> bool:
        """Whether the method is one of ours, whose first answer may give way to a better one."""
        return self.method in OWN_METHODS
