"""When `recover` samples the posterior, and the sparse answer that it takes from the draws.

Under strong noise, least squares must leave out every spike that is not significant by itself, and
can end in a false minimum. The posterior weighs faint spikes together, and its chains find signals
that the searches miss. Under weak noise it gains nothing.
"""

from dataclasses import replace
from importlib.util import find_spec
from math import prod

import numpy as np

from ...numerics.arrays import energy
from ...numerics.significance import FALSE_ALARMS
from ..candidate import Belief, Candidate
from ..data import Data, has_negative_power
from ..request import Request
from ..spectrum.bins import Bins
from ..verdict.errors import Errors
from ..verdict.judge import explains
from .ensemble import Ensemble, sample

# The noise is strong if the best fit leaves this relative residual. That is an SNR of about 18 dB.
_MIN_RESIDUAL = 0.12
# Beyond this many entries times spikes, a chain takes more than a few seconds.
_MAX_WORK = 3e7
# The draws of one chain. They resolve a probability to about the rate of false alarms.
_DRAWS = 64
# An unsure spike is kept if it is likelier than not, and has this share of a typical one's size.
_LARGE_SHARE_OF_RMS = 0.5
# One above the detection limit is kept from this probability, so that no answer hides it.
_MIN_PROBABILITY_IF_DETECTABLE = 0.2


def why_not_sampled(data: Data) -> str:
    """Say why the sampler cannot serve this data ("" if it can)."""
    if np.isnan(data.power_on(data.grid)).any():
        return "the posterior needs every bin, and some are missing"
    if data.errors is not None and np.ptp(data.errors):
        return "the posterior needs white noise, and the stated errors differ between bins"
    return "" if find_spec("numba") else "the posterior needs Numba, which is not installed"


def is_worth_sampling(request: Request) -> bool:
    """Tell whether the data can be sampled, and is known to be noisy. Exact data never is."""
    is_noisy = bool(request.noise) or has_negative_power(request.data)
    return is_noisy and not why_not_sampled(request.data)


def finished(request: Request, fits: list[Candidate]) -> list[Candidate]:
    """Return the posterior's answer if it converges, or else the `fits` and what its chains found.

    A fit stays as it is if sampling is not worth its cost, or if it needs more than white noise.
    """
    best = fits[0]
    is_costly = prod(request.data.frame) * len(best) > _MAX_WORK or request.deadline.passed
    if best.residual < _MIN_RESIDUAL or is_costly or not is_worth_sampling(request):
        return fits
    is_explained = explains(request, best)
    if is_explained and not best.is_plain:
        return fits
    is_complex = best.is_complex if is_explained else Bins(request).is_complex
    ensemble = sample(request, fits, is_complex, _DRAWS)
    answer = _sparse_answer(ensemble, request.sparsity)
    if ensemble.converged and answer.is_inside:
        return [answer]
    return [*fits, *(mode.fit for mode in ensemble.modes if mode.fit.is_inside)]


def _sparse_answer(ensemble: Ensemble, most: int | None) -> Candidate:
    """Return the sure spikes and the large unsure ones, at their mean values: up to `most`."""
    draws, fit = ensemble.draws, ensemble.modes[0].fit
    chances = draws.probability
    values = draws.mean / np.where(chances > 0, chances, 1)
    sizes, typical = np.abs(values), np.sqrt(energy(fit.values) / len(fit))
    kept = chances >= min(1 - FALSE_ALARMS, chances.max())
    kept |= (chances > 0.5) & (sizes > _LARGE_SHARE_OF_RMS * typical)
    kept |= (chances > _MIN_PROBABILITY_IF_DETECTABLE) & (sizes > Errors(fit).detection_limit)
    if most and kept.sum() > most:
        kept.flat[np.argsort(-(kept * np.abs(draws.mean)), axis=None)[most:]] = False

    places, entries = np.argwhere(kept), draws.signals[:, kept]
    errors = np.nanstd(np.where(entries != 0, np.abs(entries), np.nan), axis=0)
    # The spikes' numbers, passed as values, tell the order in which a candidate has them.
    order = fit.with_spikes(places, np.arange(1, len(places) + 1)).values - 1
    belief = Belief(chances[kept][order], errors[order], draws.expected_error(values * kept))
    return replace(fit.with_spikes(places, values[kept]), belief=belief)
