"""The one rule that turns measurements into a verdict on a claim of the paper.

claims.py lists the claims, and claims_page.py writes their verdicts down. docs/methods.md explains
the rule to a reader.
"""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from .statistics import Interval

AGREES, DISAGREES, UNSETTLED = "agrees", "disagrees", "unsettled"


@dataclass(frozen=True)
class Reading:
    """One way to test a claim, such as one published form of a baseline.

    `measure` takes the summary's rows of `experiment`, and returns a number with its 95% interval.
    A reading that does not `decide`, such as our own improvement of a baseline, is only shown.
    """

    label: str
    experiment: str
    measure: Callable[[pd.DataFrame], Interval]
    decides: bool = True

    def measured_in(self, summary: pd.DataFrame) -> Interval:
        """Return this reading's number, from the whole summary of a run."""
        return self.measure(summary[summary.experiment == self.experiment])


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, and the readings that test it.

    Attributes
    ----------
    section : str
        Where the paper makes it.
    statement : str
        The claim in our words.
    quantity : str
        What each reading measures.
    accepted : tuple of float
        The least and the greatest value of that quantity that bear the claim out.
    readings : list of Reading
        The forms of a method that are tested or, if `is_range`, the parts of the claimed range.
    caveat : str
        What a reader must know beside the verdict.
    is_range : bool
        Whether the readings are parts of a range, so that a mixed outcome is "partly".
    """

    section: str
    statement: str
    quantity: str
    accepted: tuple[float, float]
    readings: list[Reading]
    caveat: str = ""
    is_range: bool = False


def agreement(measured: Interval, accepted: tuple[float, float]) -> str:
    """Say whether the interval lies inside the accepted range, outside it, or across its end."""
    if accepted[0] <= measured.low and measured.high <= accepted[1]:
        return AGREES
    if measured.high < accepted[0] or measured.low > accepted[1]:
        return DISAGREES
    return UNSETTLED


def verdict(claim: Claim, summary: pd.DataFrame) -> str:
    """Return the verdict on `claim`. A mixed one goes on to say which readings agree."""
    labels: dict[str, list[str]] = {AGREES: [], DISAGREES: [], UNSETTLED: []}
    for reading in claim.readings:
        if reading.decides:
            labels[agreement(reading.measured_in(summary), claim.accepted)].append(reading.label)
    if labels[AGREES] and labels[DISAGREES]:
        word = "partly" if claim.is_range else "depends on the set-up"
        holds, fails = ("; ".join(labels[outcome]) for outcome in (AGREES, DISAGREES))
        return f"{word}. It holds for: {holds}. It does not for: {fails}"
    if labels[UNSETTLED]:
        return "inconclusive"
    return "reproduced" if labels[AGREES] else "not reproduced"
