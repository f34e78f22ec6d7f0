"""The record of each built-in method. To add a method to the study, add its record here."""

from ....grid.baselines import l1_fienup, prgamp, rrr
from ....grid.lags import pursuit
from ....paper import fienup, gespar, logdet, noisy_tspr, sdp, tspr
from ..own_code import is_own
from . import Method, auto, costs, hazards, references, rrr_for_crystals, sources

# Our own searches hold several transforms of the data at once.
_SEARCH_BYTES = 2500
# The same for the posterior, which holds its draws.
_SAMPLER_BYTES = 30_000

# fmt: off
METHODS = [
    # The paper's methods and its baselines.
    Method("tspr", "spikes", tspr.solve, costs.tspr, ("blue", "o"),
           solves_sdps=True, is_deterministic=True),
    Method("tspr-noisy", "spikes", noisy_tspr.solve, costs.about(0.08), ("sky", "p"),
           solves_sdps=True, is_deterministic=True),
    Method("gespar", "spikes", gespar.solve, costs.gespar, ("orange", "s"),
           runs_at_any_dft=True, takes_hints=True),
    Method("fienup", "spikes", fienup.solve, costs.fienup, ("green", "^"),
           runs_at_any_dft=True, takes_hints=True),
    Method("logdet", "spikes", logdet.solve, costs.logdet, ("purple", "D"),
           takes_hints=True, solves_sdps=True),

    # Its single steps, and yardsticks.
    Method("identifiability", "spikes", references.rival, costs.identifiability,
           is_deterministic=True, finds_spikes=False),
    Method("relaxation", "spikes", sdp.without_support, costs.about(0.08), ("brown", "h"),
           solves_sdps=True),
    Method("known-support", "spikes", sdp.on_known_support, costs.known_support, ("slate", "d"),
           solves_sdps=True),
    Method("support-step", "spikes", references.support_step, costs.support_step, ("blue", "o"),
           takes_sparse_lags=True, is_deterministic=True, finds_spikes=False),
    Method("least-squares", "spikes", references.least_squares, costs.about(0.08), ("grey", "x"),
           is_deterministic=True),
    Method("chain-from-truth", "spikes", auto.mean_from_the_truth, costs.about(0.5), ("grey", "x"),
           _SAMPLER_BYTES, warm_up=auto.load_sampler, finds_spikes=False),

    # Our own solvers.
    Method("auto", "spikes", auto.solve, costs.pursuit, ("red", "P"), _SEARCH_BYTES,
           runs_at_any_dft=True, warm_up=auto.load_sampler),
    Method("posterior", "spikes", auto.posterior_mean, costs.about(1.0), ("purple", "*"),
           _SAMPLER_BYTES, warm_up=auto.load_sampler, finds_spikes=False),
    Method("pursuit", "spikes", pursuit.solve, costs.pursuit, ("red", "v"), _SEARCH_BYTES),
    Method("recover", "hazards", hazards.solve, costs.about(0.2), ("red", "P"), _SEARCH_BYTES),
    Method("locate", "sources", sources.locate, costs.locate, ("red", "X"), _SEARCH_BYTES),

    # Later baselines.
    Method("l1-fienup", "spikes", l1_fienup.solve, costs.restarted, ("brown", "v"),
           runs_at_any_dft=True),
    Method("prgamp", "spikes", prgamp.solve, costs.restarted, ("purple", "d"),
           runs_at_any_dft=True),
    Method("rrr", "spikes", rrr.solve, costs.rrr, ("grey", "<"), runs_at_any_dft=True),
    Method("rrr", "sources", rrr_for_crystals.solve, costs.rrr_for_crystals, ("grey", "<"),
           finds_spikes=False),
]
# fmt: on
# For the facts that do not depend on the kind of point.
BY_NAME = {method.name: method for method in METHODS}


def method_named(name: str, kind: str) -> Method:
    """Return the record of a built-in or an own method, for this kind of point.

    Raises `ValueError` if there is no such method, or it does not solve that kind.
    """
    if is_own(name):
        return Method(name, kind, None, costs.about(1.0), finds_spikes=kind == "spikes")
    if name not in BY_NAME:
        raise ValueError(f"unknown method {name!r}: choose from {', '.join(BY_NAME)}")
    for method in METHODS:
        if (method.name, method.kind) == (name, kind):
            return method
    raise ValueError(f"method {name} does not suit this scene or hazard")
