"""What a verdict of `recover` or `locate` is made of. Text comes last, and no code reads it."""

from dataclasses import dataclass, field
from enum import Enum, StrEnum
from typing import Any

# A spike or a source matters from this share of the largest.
MATTERING_SHARE = 0.1


class Status(StrEnum):
    """What the `status` of a result can be."""

    RECOVERED = "recovered"
    AMBIGUOUS = "ambiguous"
    FAILED = "failed"


class Reasons(Enum):
    """The base of a solver's list of reasons. Each is a status, and the sentence for the user."""

    def given(self, **details: Any) -> "Finding":
        """Return this reason with the numbers and words that its sentence needs."""
        return Finding(self, details)


@dataclass(frozen=True)
class Finding:
    """A reason, with what fills the gaps in its sentence."""

    reason: Reasons
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def status(self) -> Status:
        """The status that follows."""
        return Status(self.reason.value[0])

    @property
    def sentence(self) -> str:
        """The words for the user."""
        return str(self.reason.value[1].format(**self.details))
