"""The identifiability check. It answers with a rival if there is one: success is uniqueness."""

import numpy as np

from ....grid.problem import Estimate, Problem
from ....numerics.arrays import Array, dense
from ....signals.identifiability import LARGEST_SPAN, identifiability


def solve(problem: Problem, *, signal: tuple[Array, Array]) -> Estimate:
    found = identifiability(dense(*signal, problem.n))
    if not found.enumerated:
        raise ValueError(f"spans above {LARGEST_SPAN} are not enumerated")
    answer = found.solutions[-1] / np.sqrt(problem.scale)
    support = np.flatnonzero(answer)
    return Estimate(support, answer[support], f"{len(found.solutions)} as sparse")
