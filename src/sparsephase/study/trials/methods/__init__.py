"""The third part of a trial: run a method on the data and on the facts that it is told.

catalogue.py
    One record for each built-in method, with all the facts about it.
costs.py
    The estimates of time that those records name.
spikes.py, hazards.py, sources.py
    For each kind of point, `prepare(method, recipe, data, told, seed)`. It does the setting up, and
    returns the `Call` that is timed.
own.py
    Call a user's own function or command.

Most methods are the library's. These exist only for the experiments:

auto.py
    The library's `recover` and `posterior`, and the least error that the posterior allows.
references.py
    Yardsticks and single steps: least squares, the support step, and the test of identifiability.
rrr_for_crystals.py
    The baseline relaxed reflect-reflect, as the crystal benchmark defines it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ....paper.problem import Estimate
from ..points import Point

# Runs a method. It returns the estimate, in the scale of the data, and details for the score.
Call = Callable[[], tuple[Estimate, dict[str, Any]]]


@dataclass(frozen=True, eq=False)
class Stated(Estimate):
    """An estimate, with `details` that the method stated of it. They can be stored as JSON."""

    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Method:
    """All that the study knows about one method.

    Attributes
    ----------
    name : str
        Its name in a config. That of a user's own method is its function or its command.
    kind : str
        The kind of point that it solves.
    solve : callable or None
        Its function, or None for a user's own method.
    seconds : callable
        Estimates the time of one trial, from its point and its options.
    look : tuple of str
        Its colour and its marker in every figure. A user's own method gets other ones.
    bytes_per_lag : int
        The memory that it needs for each lag or bin.
    runs_at_any_dft : bool
        Whether it runs on a DFT that is too short to give the lags.
    takes_sparse_lags : bool
        Whether it gets only the lags that are not empty, and so needs no array of length n.
    takes_hints : bool
        Whether, unless its option `hints` is false, it searches only where the lags allow.
    solves_sdps : bool
        Whether it may need CVXPY, which is then loaded before any trial is timed.
    warm_up : callable or None
        Takes the problem, and does before the trial is timed what only a first call would need.
    is_deterministic : bool
        Whether, unless it solves an SDP, it decides by thresholds that lie far above rounding. Any
        other method is a long iteration, which a change in the last digit can send another way.
    finds_spikes : bool
        Whether its answer is a signal of spikes. Only then can that be judged, or drawn.
    """

    name: str
    kind: str
    solve: Callable[..., Any] | None
    seconds: Callable[[Point, dict[str, Any]], float]
    look: tuple[str, str] = ("slate", "*")
    bytes_per_lag: int = 300
    runs_at_any_dft: bool = False
    takes_sparse_lags: bool = False
    takes_hints: bool = False
    solves_sdps: bool = False
    warm_up: Callable[..., None] | None = None
    is_deterministic: bool = False
    finds_spikes: bool = True

    def lags_held(self, point: Point) -> int:
        """Return the number of lags or bins that a trial at this point holds in memory."""
        is_sparse = self.takes_sparse_lags and point.columns["snr"] is None
        return min(point.length, point.k**2) if is_sparse else point.length
