"""The third part of a trial: run a method on the data and on the facts that it is told.

Each kind of point has a module with `prepare(recipe, data, told, seed)`, which `parts.run_method`
calls. It does the setting up, and returns the `Call` that is timed.

spikes.py, hazards.py, sources.py
    `prepare` for each kind of point.
own.py
    Call a user's own function or command.

Most methods are the library's. These exist only for the experiments:

auto.py
    The library's default method, extended to a DFT that is too short to give the lags.
references.py
    Yardsticks and single steps: least squares, the support step, and the test of identifiability.
rrr.py, rrr_for_crystals.py
    The baseline relaxed reflect-reflect, for spikes and for the crystal benchmark.
"""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ....grid import METHODS
from ....paper.problem import Estimate

# Runs a method. It returns the estimate, in the scale of the data, and details for the score.
Call = Callable[[], tuple[Estimate, dict[str, Any]]]

# For each kind of point, the names of its methods and their functions, as "module:function". A
# function is imported only when its method runs.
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
# The methods for spikes that run at any length of the DFT. The others need every lag, which a DFT
# shorter than 2n - 1 does not give.
METHODS_FOR_ANY_DFT = ("auto", "gespar", "fienup", "rrr")


@dataclass(frozen=True)
class Recipe:
    """Everything but the instance that decides what a trial returns.

    Attributes
    ----------
    function : str
        An entry of `BUILT_IN`, or a user's own function or command.
    options : dict
        The method's options, with any `time_limit`, after which it should return its best answer.
    told : list of str
        The names of the facts about the instance that the method gets besides the data.
    seed : int
        The config's seed, which selects the instances.
    timeout : float
        The wall-clock seconds after which a chunk kills the trial.
    code : str
        A digest of the code that the trial runs.
    takes : str
        Whether a user's own function gets the "lags" or the "power".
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
        """The cell `options` of the tables: JSON with sorted keys."""
        return json.dumps(self.options, sort_keys=True)

    @property
    def told_text(self) -> str:
        """The cell `told` of the tables: the names, with spaces between them."""
        return " ".join(self.told)
