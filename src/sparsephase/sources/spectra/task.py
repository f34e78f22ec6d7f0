"""What the user has said of the sources, and the limits that several steps of the search share.

`locating` makes one `Task` for a spectrum, and hands it to every step.
"""

from dataclasses import dataclass

from ...numerics.iteration import Deadline
from ...numerics.multistart import Effort

# Up to this many sources are "a few", and are found one at a time from their fringes, at the price
# of several fits each. More are "many", and are left to the dual-space search.
MAX_FEW_SOURCES = 8
# Under the plainest model, whose fits are cheap, up to this many are found one at a time.
MAX_PLAIN_SOURCES = 12
# A source or a lag counts as faint below this share of the strong ones. A lower share follows up
# weaker ones, and so more that are false.
FAINT_SHARE = 0.1
# A source below this share of the strongest is never kept. It is taken for a fault of the model.
MIN_AMPLITUDE_SHARE = 1e-3
# Two sources, or two lags, are not told apart if they are within this many fringes of each other.
UNRESOLVED_FRINGES = 0.7
# The share of the fringes, noise apart, that a few sources must explain. A higher share notices
# more missing sources, and bears fewer faults of the instrument.
MIN_EXPLAINED_SHARE = 0.85


@dataclass(frozen=True)
class Task:
    """What the user has said of the sources, and the effort that a search may make.

    `count` and `values` are the arguments of `locate`.
    """

    count: int | None
    values: str | None
    effort: Effort

    @property
    def positive(self) -> bool:
        """Whether the values were said to be positive."""
        return self.values == "positive"

    @property
    def deadline(self) -> Deadline:
        """When every search must stop."""
        return self.effort.deadline
