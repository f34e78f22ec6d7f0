"""The one rule that turns measurements into a verdict on a claim of the paper.

claims.py lists the claims, and claims_page.py writes their verdicts down. The article explains
the rule to a reader.
"""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from .statistics import Interval

AGREES, DISAGREES, UNSETTLED = "agrees", "disagrees", "unsettled"
_BELOW, _INSIDE, _ABOVE = "below", "inside", "above"
_HEADINGS = {_BELOW: "Below the claim", _INSIDE: "It holds for", _ABOVE: "Above the claim"}


@dataclass(frozen=True)
class Reading:
    """One way to test a claim, such as one published form of a baseline.

    `measure` takes the summary's rows of `experiment` or, if the reading `is_paired`, its trials.
    It returns a number with its 95% interval. A reading that does not `decide`, such as our own
    improvement of a method, is only shown.
    """

    label: str
    experiment: str
    measure: Callable[[pd.DataFrame], Interval]
    decides: bool = True
    is_paired: bool = False

    def measured_in(self, summary: pd.DataFrame, trials: pd.DataFrame) -> Interval:
        """Return this reading's number, from the two tables of a whole run."""
        table = trials if self.is_paired else summary
        return self.measure(table[table.experiment == self.experiment])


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
    accepted : tuple of float, or None
        The least and the greatest value of that quantity that bear the claim out. None for what
        our trials cannot judge: a time on the authors' machine, or an expectation for larger n.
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
    accepted: tuple[float, float] | None
    readings: list[Reading]
    caveat: str = ""
    is_range: bool = False


def agreement(measured: Interval, accepted: tuple[float, float]) -> str:
    """Say whether the interval lies inside the accepted range, outside it, or across its end."""
    places = _places(measured, accepted)
    return AGREES if places == {_INSIDE} else UNSETTLED if _INSIDE in places else DISAGREES


def verdict(claim: Claim, measured: list[Interval]) -> str:
    """Return the verdict on `claim`, given the number of each of its readings.

    A mixed verdict goes on to say where each reading lies.
    """
    if claim.accepted is None:
        return "no verdict"
    places = {
        reading.label: _places(interval, claim.accepted)
        for reading, interval in zip(claim.readings, measured, strict=True)
        if reading.decides
    }
    inside = [label for label, own in places.items() if own == {_INSIDE}]
    outside = [label for label, own in places.items() if _INSIDE not in own]
    if len(inside) == len(places):
        return "reproduced"
    if claim.is_range and inside and outside:
        return f"partly. It holds for: {'; '.join(inside)}. It does not for: {'; '.join(outside)}"
    # Wherever more trials would put the unsettled readings, these cannot all end up in one place.
    if not claim.is_range and not set.intersection(*places.values()):
        return "depends on the set-up. " + _where_each_lies(places)
    return "not reproduced" if len(outside) == len(places) else "inconclusive"


def short_verdict(claim: Claim, measured: list[Interval]) -> str:
    """Return the verdict alone, without where each reading lies."""
    return verdict(claim, measured).partition(".")[0]


def _places(measured: Interval, accepted: tuple[float, float]) -> set[str]:
    """Return the places that the interval reaches. One that is NaN may lie in any."""
    is_ruled_out = {
        _BELOW: measured.low >= accepted[0],
        _INSIDE: measured.high < accepted[0] or measured.low > accepted[1],
        _ABOVE: measured.high <= accepted[1],
    }
    return {place for place, is_out in is_ruled_out.items() if not is_out}


def _where_each_lies(places: dict[str, set[str]]) -> str:
    groups: dict[str, list[str]] = {}
    for label, own in places.items():
        groups.setdefault(_HEADINGS[min(own)] if len(own) == 1 else "Unsettled", []).append(label)
    return ". ".join(f"{heading}: {'; '.join(labels)}" for heading, labels in groups.items())
