"""Run chains from several starts, weigh what they find, and say whether that can be trusted.

A chain can stay in a false state, and be sure of it. So chains start from the searches' fits, and
at random. Those that agree form a *mode*, and the criterion of the verdict weighs the modes. The
posterior has converged if its best mode beats chance and leaves only noise, and either a second
chain has found it, or the noise has evidence of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from math import prod

import numpy as np

from ...numerics.arrays import Array, energy, gaussian
from ...numerics.significance import DECISIVE_CHI_SQUARE
from ...signals.alignment import on_common_grid
from ..candidate import Candidate
from ..least_squares import polished
from ..request import Request
from ..verdict.criterion import best_of, could_be_chance, differs, score
from ..verdict.noise import evidence_of_noise, unlike_noise
from .chain import Chain, Draws
from .state import Line, line_of

# A chain's burn-in, in the time of so many draws.
_BURN_IN_STEPS = 32
# The draws of one chain hold at most this many entries, but are at least `_MIN_DRAWS`.
_MAX_ENTRIES = 2e7
_MIN_DRAWS = 10
# The most fits of the searches, if they differ, that chains start from.
_FITTED_STARTS = 2
# The work of a sweep is the entries times the spikes. Random chains together get about this much
# for each sweep of one chain, which takes a few seconds in all.
_RANDOM_WORK = 3e7
_MAX_RANDOM_CHAINS = 32
# To find rivals, even a converged posterior gets up to this many random chains, with this work.
_CHECKING_CHAINS = 8
_CHECKING_WORK = 2e5
# A random start has a spike for at least this many entries.
_ENTRIES_PER_RANDOM_SPIKE = 16
# A chain is given up after its burn-in if its score is worse than the best by this much for each
# spike, beside a decisive margin. One state's score scatters by far less.
_HOPELESS_CHI_SQUARE_PER_SPIKE = 3


@dataclass(frozen=True)
class Mode:
    """What one or more chains that agree have found.

    `fit` is the least-squares fit on their likely spikes, and `last` one chain's last state.
    """

    draws: Draws
    fit: Candidate
    last: Candidate
    chains: int = 1


@dataclass(frozen=True)
class Ensemble:
    """The `draws` of all `modes` in proportion to their weights. The best mode comes first."""

    draws: Draws
    modes: list[Mode]
    converged: bool


def sample(request: Request, fits: list[Candidate], is_complex: bool, draws: int) -> Ensemble:
    """Return the posterior, from chains that each give up to so many `draws`.

    `fits` are those of the searches, the best first. The first chain runs whatever the deadline.
    """
    data, deadline, rng = request.data, request.deadline, np.random.default_rng(request.seed)
    line, fits = line_of(data, is_complex), [fit for fit in fits if len(fit)]
    draws = int(np.clip(_MAX_ENTRIES / prod(data.grid), _MIN_DRAWS, draws))
    distinct = [fit for fit in fits if fit is fits[0] or differs(fits[0], fit)][:_FITTED_STARTS]
    starts = [start for fit in distinct if (start := _start_from(fit, line)).any()]
    work = prod(data.frame) * max(len(fits[0]) if fits else 0, prod(data.frame) / 64)
    least_chains = len(starts) + min(_CHECKING_CHAINS, _CHECKING_WORK // work)
    starts += islice(
        _random_starts(line, rng), int(np.clip(_RANDOM_WORK / work, 1, _MAX_RANDOM_CHAINS))
    )

    modes: list[Mode] = []
    least, converged = np.inf, False
    for number, start in enumerate(starts):
        if modes and (deadline.passed or (converged and number >= least_chains)):
            break
        chain = Chain(data, line, start, rng)
        chain.burn_in(_BURN_IN_STEPS, deadline)
        state = chain.candidate()
        margin = 2 * DECISIVE_CHI_SQUARE + _HOPELESS_CHI_SQUARE_PER_SPIKE * len(state)
        if modes and score(state) > least + margin:
            continue
        least = min(least, score(state))
        modes = _with_mode(modes, _mode_of(chain.draws(draws, deadline), chain.candidate()))
        converged = len(modes[0].draws.signals) >= draws and _has_converged(request, modes[0])
    return Ensemble(_mixed(modes), modes, converged)


def _start_from(fit: Candidate, line: Line) -> Array:
    """Return a fit's spikes in the shape of the frame, as real or complex as the line has them."""
    signal = fit.signal(fit.data.frame)[tuple(map(slice, line.frame))]
    if line.parts == 1 and fit.is_complex:
        return (signal * np.exp(-0.5j * np.angle(np.sum(signal**2)))).real
    return signal


def _random_starts(line: Line, rng: np.random.Generator) -> Iterator[Array]:
    """Yield random spikes with the measured energy."""
    size = int(line.frame.prod())
    while True:
        k = min(int(rng.integers(2, max(size // _ENTRIES_PER_RANDOM_SPIKE, 3) + 1)), size)
        values = gaussian(rng, k, line.parts == 2) * np.sqrt((abs(line.lag_0) or 1.0) / k)
        yield rng.permutation(np.pad(values, (0, size - k))).reshape(line.frame)


def _mode_of(draws: Draws, last: Candidate) -> Mode:
    """Return the mode of one chain."""
    likely = draws.probability >= min(0.5, draws.probability.max())
    values = draws.mean[likely] / draws.probability[likely]
    fit = last.with_spikes(np.argwhere(likely), values)
    # A chain that settled late can have missed lag 0 without any background.
    versions = [replace(fit, background=0.0), fit] if fit.background else [fit]
    return Mode(draws, best_of(map(polished, versions)), last)


def _with_mode(modes: list[Mode], new: Mode) -> list[Mode]:
    """Return the modes that are not decisively beaten, the best first, with a new chain's added."""
    for mode in modes:
        if _agree(mode.draws, new.draws):
            added = new.draws.aligned_with(mode.draws.mean).signals
            better = min(mode, new, key=lambda each: score(each.fit))
            pooled = Draws(np.concatenate([mode.draws.signals, added]))
            new = replace(better, draws=pooled, chains=mode.chains + 1)
            modes = [each for each in modes if each is not mode]
            break
    best, *others = sorted([*modes, new], key=lambda each: score(each.fit))
    return [
        best,
        *(each for each in others if score(each.fit) < score(best.fit) + DECISIVE_CHI_SQUARE),
    ]


def _agree(first: Draws, second: Draws) -> bool:
    """Tell whether the two means are closer than the draws of either are to their own."""
    one, other = on_common_grid(first.mean, second.mean, first.mean.shape)
    spread = min(each.expected_error(each.mean) for each in (first, second))
    return energy(one - other) <= spread**2 * energy(one)


def _has_converged(request: Request, mode: Mode) -> bool:
    """Tell whether a mode can be trusted. Its misfit is that of a draw, with the faint spikes."""
    if could_be_chance(mode.fit) or unlike_noise(request, mode.last):
        return False
    return mode.chains > 1 or any(evidence_of_noise(request, mode.last))


def _mixed(modes: list[Mode]) -> Draws:
    """Return the best mode's draws, with each other mode's in proportion to its weight."""
    best, *others = modes
    parts = [best.draws.signals]
    for mode in others:
        weight = np.exp(np.nan_to_num(score(best.fit) - score(mode.fit)) / 2)
        picked = np.linspace(0, len(mode.draws.signals) - 1, int(np.ceil(weight * len(parts[0]))))
        parts.append(mode.draws.signals[picked.astype(int)])
    return Draws(np.concatenate(parts)).aligned_with(best.draws.mean)
