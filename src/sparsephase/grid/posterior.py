"""The public function `posterior`: the distribution of a sparse signal, given noisy data."""

from dataclasses import dataclass, field, replace
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from ..fitting.findings import Status
from ..numerics.arrays import Array
from ..numerics.significance import DECISIVE_CHI_SQUARE
from ..signals.spectrum import Spectrum
from .candidate import Candidate
from .checks import checked_request
from .request import Request
from .sampling.chain import Draws
from .sampling.ensemble import MIN_DRAWS, sample
from .sampling.finishing import why_not_sampled
from .search import fits
from .spectrum.bins import Bins
from .spectrum.twins import with_twin_marked
from .verdict.criterion import score
from .verdict.errors import Errors
from .verdict.judge import explains, judge
from .verdict.rivals import known_rival

# The draws of one chain.
_DRAWS = 128


@dataclass(frozen=True)
class Posterior:
    """What noisy data says about a sparse signal.

    All arrays are shaped as the signal, and aligned with one another. Like the answer of `recover`,
    they may be a shifted mirror image of the truth: compare by `distance` or `align`.

    Attributes
    ----------
    mean : numpy.ndarray
        The posterior mean, which is the estimate with the least expected error. It is not sparse.
    probability : numpy.ndarray
        That each entry is a spike.
    draws : numpy.ndarray
        Sparse signals from the posterior, one to a row. Exact data has only one.
    expected_error : float
        The relative error that `mean` is expected to have, as a root mean square. It is infinite
        if the time ran out before there were enough draws.
    converged : bool
        Whether all this can be trusted. If not, the chains may have missed the signal, or a rival
        that they cannot reach is known to fit as well.
    """

    mean: Array = field(repr=False)
    probability: Array = field(repr=False)
    draws: Array = field(repr=False)
    expected_error: float
    converged: bool


def posterior(
    a: ArrayLike | Spectrum,
    *,
    noise: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> Posterior:
    """Sample the signals that could lie behind a noisy autocorrelation or power spectrum.

    The noise must be white, and a constant background is allowed. The number of spikes, the spread
    of their values and the level of the noise are all learnt from the data. Gibbs samplers start
    from the fits that `recover` finds, and at random. The first call on a machine compiles them,
    which takes some seconds beyond any `time_limit`.

    Parameters
    ----------
    a : array_like or Spectrum
        As for `recover`: real or complex, padded or not, in one to three dimensions.
    noise : float, optional
        The standard deviation of the noise at each lag. A posterior that leaves more than this has
        not converged.
    seed : int, default 0
        The seed of the searches and the chains.
    time_limit : float, optional
        The seconds for both together. By default they run their course.

    Returns
    -------
    Posterior
        Look at `converged` first. Then `mean` is the estimate, `expected_error` its likely relative
        error, and `probability` says which entries are spikes.

    Raises
    ------
    ValueError
        If the input is malformed, or if bins are missing or clipped, the noise is uneven, or the
        spectrum has an envelope. `recover` takes such data.

    Examples
    --------
    >>> x = np.zeros(200)
    >>> x[[0, 17, 60, 133, 141]] = [1.0, -2.0, 1.5, 1.0, 2.0]
    >>> noisy = sp.autocorrelation(x) + 0.3 * np.random.default_rng(0).standard_normal(200)
    >>> p = sp.posterior(noisy)
    >>> p.converged, int(np.sum(p.probability > 0.95))
    (True, 5)
    >>> sp.distance(x, p.mean) < 2 * p.expected_error < 0.3
    True
    """
    request = checked_request(a, "auto", None, noise, seed, time_limit)
    if isinstance(a, Spectrum) and a.envelope is not None and np.ptp(a.envelope):
        raise ValueError("the posterior needs white noise, and dividing by an envelope colours it")
    if cause := why_not_sampled(request.data):
        raise ValueError(f"{cause}: use recover")
    return posterior_of(request)


def posterior_of(request: Request) -> Posterior:
    """Return the posterior for a checked request."""
    found = fits(replace(request, deadline=request.deadline.halfway()))
    best, is_explained = found[0], explains(request, found[0])
    if is_explained and best.is_exact:
        result = judge(request, [with_twin_marked(request, best), *found[1:]])
        is_unique, signal = result.status == Status.RECOVERED, result.signal
        return Posterior(
            signal, 1.0 * (signal != 0), signal[None], result.expected_error, is_unique
        )
    is_complex = best.is_complex if is_explained else Bins(request).is_complex
    ensemble = sample(request, found, is_complex, _DRAWS)
    fit = with_twin_marked(request, ensemble.modes[0].fit)
    if is_explained and not best.is_plain and score(best) + DECISIVE_CHI_SQUARE < score(fit):
        cause = _fault(best)
        raise ValueError(f"the posterior needs white noise on all bins, but {cause}: use recover")
    converged = ensemble.converged and not known_rival(fit, Errors(fit))
    return in_the_frame(request, ensemble.draws, converged)


def _fault(fit: Candidate) -> str:
    if fit.envelope:
        return "the spectrum has an envelope"
    return "the noise is uneven" if fit.left_out is None else "some are clipped or stand out"


def in_the_frame(request: Request, draws: Draws, converged: bool) -> Posterior:
    """Cut the draws to the signal's shape, where that keeps most, in the user's units."""
    data, signals = request.data, draws.signals
    likely = np.argwhere(draws.probability >= min(0.5, draws.probability.max()))
    frame = data.frame_for(Candidate.of(data, likely, np.ones(len(likely))).places)
    energies = np.abs(draws.mean) ** 2
    for axis, size in enumerate(frame):
        along = np.moveaxis(energies, axis, 0).reshape(data.grid[axis], -1).sum(axis=1)
        if size < len(along):
            sums = np.cumsum(np.r_[0, along, along])
            first = (sums[size:-1] - sums[: -size - 1])[: len(along)].argmax()
        else:
            first = _after_widest_gap(likely[:, axis], size)
        signals = signals.take((first + np.arange(size)) % len(along), axis + 1)
    largest = draws.mean.flat[energies.argmax()]
    cut = Draws(signals * np.sqrt(data.scale) / (np.sign(largest) or 1))
    # A chain that the time limit cut short has too few draws to show their spread.
    expected_error = draws.expected_error(draws.mean) if len(signals) >= MIN_DRAWS else inf
    return Posterior(cut.mean, cut.probability, cut.signals, expected_error, converged)


def _after_widest_gap(places: Array, period: int) -> int:
    ordered = np.sort(places)
    return int(ordered[np.diff(ordered, prepend=ordered[-1] - period).argmax()])
