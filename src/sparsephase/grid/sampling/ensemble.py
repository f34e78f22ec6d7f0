"""Run chains from several starts, weigh what they find, and say whether that can be trusted.

A chain can stay in a false state, and be sure of it. So chains start from the searches' fits, and
from those of *scouts*: short chains from random spikes. Chains that agree form a *mode*, and the
criterion of the verdict weighs the modes. The posterior has converged if its best mode beats chance
and leaves only noise, and either a second chain has found it, or the noise has evidence of its own.
"""

from dataclasses import dataclass, replace
from itertools import chain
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
# The draws of one chain hold at most this many entries, but are at least `MIN_DRAWS`.
_MAX_ENTRIES = 2e7
MIN_DRAWS = 10
# The most fits of the searches, if they differ, that chains start from.
_FITTED_STARTS = 2
# A scout's run, in the time of so many draws.
_SCOUT_STEPS = 40
# A scout's prior expects at most this share of the entries to be spikes, or else this many. With
# more, it settles in a dense state that fits anything, and is slow too.
_SCOUT_DENSITY, _SCOUT_SPIKES = 0.025, 4
# A scout's work is the square of the entries. All of them get this much, which takes some seconds.
_SCOUT_WORK = 4e8
# There is also at most one scout for this many entries, beside those that check.
_ENTRIES_PER_SCOUT = 16
# Even a converged posterior is checked for rivals by up to this many scouts, with this much work.
_CHECKING_SCOUTS, _CHECKING_WORK = 8, 4e6
# No chain starts from a fit whose score is worse than the best by this much for each spike, beside
# a decisive margin. Faint spikes, which a fit may have or lack, change it by less.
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
    line, fits, size = line_of(data, is_complex), [f for f in fits if len(f)], prod(data.frame)
    draws = int(np.clip(_MAX_ENTRIES / prod(data.grid), MIN_DRAWS, draws))
    distinct = [fit for fit in fits if fit is fits[0] or differs(fits[0], fit)][:_FITTED_STARTS]
    checking = int(min(_CHECKING_SCOUTS, _CHECKING_WORK / size**2))
    scouts = checking + 1 + int(min(size / _ENTRIES_PER_SCOUT, _SCOUT_WORK / size**2))
    starts = chain(distinct, (_scouted(request, line, rng) for _ in range(scouts)))

    modes: list[Mode] = []
    converged = False
    for number, fit in enumerate(starts, 1):
        start = _start_from(fit, line)
        if start.any() and not (modes and _is_hopeless(fit, modes[0].fit)):
            walk = Chain(data, line, start, rng, bool(fit.background))
            walk.burn_in(_BURN_IN_STEPS, deadline)
            modes = _with_mode(modes, _mode_of(walk.draws(draws, deadline), walk.candidate()))
            converged = len(modes[0].draws.signals) >= draws and _has_converged(request, modes[0])
        if modes and (deadline.passed or (converged and number >= len(distinct) + checking)):
            break
    return Ensemble(_mixed(modes), modes, converged)


def draws_from(request: Request, start: Array, count: int) -> Draws:
    """Return so many draws of one chain from `start`, a signal in the frame, in working units."""
    line, rng = line_of(request.data, np.iscomplexobj(start)), np.random.default_rng(request.seed)
    # Exact lags show the signal's span, and the line is then no longer than that.
    first = np.minimum(np.argwhere(start).min(axis=0), start.shape - line.frame)
    walk = Chain(request.data, line, start[tuple(map(slice, first, first + line.frame))], rng)
    walk.burn_in(_BURN_IN_STEPS, request.deadline)
    return walk.draws(count, request.deadline)


def _scouted(request: Request, line: Line, rng: np.random.Generator) -> Candidate:
    """Return the fit that a scout finds, with a background only if the criterion wants one."""
    size = int(line.frame.prod())
    density = min(max(_SCOUT_DENSITY, _SCOUT_SPIKES / size), 0.5)
    k = int(rng.integers(1, max(int(density * size), 1) + 1))
    start = rng.permutation(np.pad(gaussian(rng, k, line.parts == 2), (0, size - k))) / np.sqrt(k)
    scout = Chain(request.data, line, start.reshape(line.frame), rng, True, density)
    scout.burn_in(_SCOUT_STEPS, request.deadline)
    found = scout.candidate()
    return best_of(map(polished, [replace(found, background=0.0), found]))


def _is_hopeless(fit: Candidate, best: Candidate) -> bool:
    """Tell whether a chain from this fit would only find a worse mode than that of `best`."""
    margin = DECISIVE_CHI_SQUARE + _HOPELESS_CHI_SQUARE_PER_SPIKE * len(fit)
    return score(fit) > score(best) + margin or could_be_chance(fit)


def _start_from(fit: Candidate, line: Line) -> Array:
    """Return a fit's spikes in the shape of the frame, as real or complex as the line has them."""
    signal = fit.signal(fit.data.frame)[tuple(map(slice, line.frame))]
    if line.parts == 1 and fit.is_complex:
        return (signal * np.exp(-0.5j * np.angle(np.sum(signal**2)))).real
    return signal


def _mode_of(draws: Draws, last: Candidate) -> Mode:
    """Return the mode of one chain."""
    likely = draws.probability >= min(0.5, draws.probability.max())
    values = draws.mean[likely] / draws.probability[likely]
    return Mode(draws, polished(last.with_spikes(np.argwhere(likely), values)), last)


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
