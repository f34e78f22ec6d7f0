"""`sparsephase locate`."""

from argparse import Namespace

import numpy as np

from ...outcomes.locating import Finding, locate_file
from ..solving import solve_file


def run(arguments: Namespace) -> int:
    return solve_file(arguments, locate_file, {}, _describe, "sources")


def _describe(finding: Finding) -> list[str]:
    k = len(finding.located.values)
    lines = [f"{finding.status}: k = {k}", finding.located.message]
    for offset, errors, ratio in (
        finding.separations() if k <= 3 and finding.status != "failed" else ()
    ):
        parts = ", ".join(f"{x:.6g} ± {error:.2g}" for x, error in zip(offset, errors, strict=True))
        where = parts if len(offset) == 1 else f"{np.linalg.norm(offset):.6g}, as ({parts})"
        lines.append(f"separation {where}; ratio of amplitudes {ratio:.3g}")
    return lines
