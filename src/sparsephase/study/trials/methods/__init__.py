"""The methods that a curve can name. They get the data and what they are told, never the signal.

The module of each kind of point has `prepare(recipe, data, told, seed)`. It returns the call to be
timed, which gives an `Estimate` in the data's own scale, and a dictionary of further details.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ....grid import METHODS
from ....paper.problem import Estimate

Call = Callable[[], tuple[Estimate, dict[str, Any]]]

# For each kind of point, its methods and their functions.
BUILT_IN = {
    "spikes": METHODS
    | {
        "auto": f"{__name__}.auto:solve",
        "rrr": f"{__name__}.rrr:solve",
        "identifiability": f"{__name__}.references:rival",
        "relaxation": "sparsephase.paper.sdp:without_support",
        "known-support": "sparsephase.paper.sdp:on_known_support",
        "support-step": f"{__name__}.references:support_step",
        "least-squares": f"{__name__}.references:least_squares",
    },
    "hazards": {"recover": f"{__name__}.hazards:solve"},
    "sources": {
        "locate": f"{__name__}.sources:locate",
        "rrr": f"{__name__}.rrr_for_crystals:solve",
    },
}
# The other methods for spikes need every lag, which a DFT shorter than 2n - 1 does not give.
FOR_ANY_DFT = ("auto", "gespar", "fienup", "rrr")


@dataclass(frozen=True)
class Recipe:
    """Everything but the instance that a trial's outcome depends on.

    `options` include any `time_limit`. `code` is a digest of the code that the trial runs. An own
    function `takes` the "lags" or the "power".
    """

    function: str
    options: dict[str, Any]
    told: list[str]
    seed: int
    timeout: float
    code: str
    takes: str = "lags"

    @property
    def options_text(self) -> str:
        """The options as the tables hold them."""
        return json.dumps(self.options, sort_keys=True)

    @property
    def told_text(self) -> str:
        """What the method is told, as the tables hold it."""
        return " ".join(self.told)
