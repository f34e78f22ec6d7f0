"""A fit with its status: for one source, for a handful, and for a crowd."""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.clock import Deadline
from ..model.fit import fit
from ..model.residuals import Residuals
from ..model.state import Model
from . import few
from .completion import certain
from .rivals import best_and_rival
from .verdict import (
    doubt_about_few,
    is_featureless,
    is_white,
)

# With a count, further sources are passed over if they are this weak beside the weakest one kept.
_MINOR = 0.5
RIVALLED = "another arrangement fits about as well"


@dataclass(frozen=True)
class Solution:
    model: Model
    status: str
    message: str
    rival: Model | None = None
    iterations: int = 0


def judge_handful(
    found: few.Survey, count: int | None, positive: bool, deadline: Deadline
) -> tuple[Solution, Model]:
    """The verdict on a few sources, and the largest model on the way to it."""
    single = found.smoothest
    if found.is_crowded or (count or 0) > few.MOST:
        return Solution(single, "failed", "no set of sources explains the data"), single
    model, reached = few.grow(found, count, positive, deadline)
    model = certain(model, positive, deadline) if len(model) > 2 and not count else model
    if len(model) == 1:
        verdict = judge_single(single, stated=False)
        if count and verdict.status != "failed":
            verdict = Solution(
                single,
                "failed",
                f"no fringes stand out of the noise, as {count} sources would give",
            )
        return verdict, reached
    if not count and _has_more(model, positive):
        return Solution(
            model, "failed", f"these {len(model)} sources are only some of many"
        ), reached
    if count and len(model) < count:
        return Solution(
            model, "failed", f"only {len(model)} of the {count} sources stand out"
        ), reached
    if count and _has_more(model, positive, _MINOR):
        return Solution(model, "failed", f"the data shows more than {count} sources"), reached
    if doubt := doubt_about_few(model):
        return Solution(model, "failed", doubt), reached
    return _unless_rivalled(model, positive, deadline), reached


def judge_crowd(
    model: Model, count: int | None, values: str | None, deadline: Deadline
) -> Solution:
    if not count or count == len(model):
        return _unless_rivalled(model, values == "positive", deadline)
    order = np.argsort(-np.abs(model.values))
    amplitudes = np.abs(model.values[order])
    if count > len(model) or amplitudes[count] > _MINOR * amplitudes[count - 1]:
        return Solution(
            model, "failed", f"{len(model)} sources explain the data, not the stated {count}"
        )
    kept = replace(
        model, positions=model.positions[order[:count]], values=model.values[order[:count]]
    )
    return _unless_rivalled(fit(kept, deadline), values == "positive", deadline)


def judge_single(model: Model, stated: bool) -> Solution:
    if is_featureless(model) and (stated or model.knots <= 8):
        return Solution(model, "recovered", "no fringes stand out of the noise: this is one source")
    return Solution(model, "failed", "no fringes stand out, and the data is not that of one source")


def _unless_rivalled(model: Model, positive: bool, deadline: Deadline) -> Solution:
    if len(model) <= few.MOST:
        model, rival = best_and_rival(model, positive, deadline)
        if rival and len(fewer := certain(model, positive, deadline)) < len(model):
            return _unless_rivalled(fewer, positive, deadline)
        if rival:
            return Solution(model, "ambiguous", RIVALLED, rival)
    if is_white(model):
        return Solution(model, "recovered", "the sources explain the data down to the noise")
    return Solution(
        model,
        "recovered",
        "each source stands clear of what is left, though that is more than noise",
    )


def _has_more(model: Model, positive: bool, beside_weakest: float = 0.0) -> bool:
    evidence = Residuals(model)
    positions, values, significances = evidence.candidates(1, positive)
    strong = np.abs(values) > max(
        beside_weakest * np.abs(model.values).min(), few.FAINTEST * np.abs(model.values).max()
    )
    clear = significances > evidence.threshold
    return bool((strong & clear & ~few.are_side_bands(evidence, positions, values)).any())
