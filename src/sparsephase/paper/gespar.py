"""Section V-B, GESPAR: minimise sum_m w_m (|DFT x|_m² - c_m)² over k-sparse x, for the power c.

The name stands for GrEedy Sparse PhAse Retrieval. It is a baseline in Figure 3, and is told k.

Each restart draws weights w from {1, 2} and a support. Damped Gauss-Newton fits the values, with
the normal matrix T[p - q] + H[p + q], where T = IDFT(w |y|²), H = IDFT(w y²) and y = DFT x. The
smallest entry is then swapped for the position of the largest gradient, until that no longer helps.

The Gauss-Newton loop is not shared with our own solvers, since a baseline keeps the steps and the
stopping rules that its authors published.

References
----------
Shechtman, Beck and Eldar, "GESPAR: efficient phase retrieval of sparse signals", IEEE Trans.
Signal Processing 62 (2014).
"""

import logging
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

import numpy as np

from ..numerics.arrays import Array, dense, energy, gaussian
from ..numerics.checks import check_choice, check_count
from ..numerics.iteration import line_search
from ..numerics.lag_fit import solve_normal_equations
from ..numerics.lags import Fourier, squared
from .dft import Torus, dft_of
from .problem import Estimate, Problem

# These three limits are the authors'. Here they apply to data that is scaled to a_0 = 1.
# The search ends once the objective is below this.
_SMALL_OBJECTIVE = 1e-4
# The fit on one support ends once a step is shorter than this,
_SMALL_STEP = 1e-4
# or after this many steps.
_MAX_NEWTON_STEPS = 100
_COST = attrgetter("cost")

log = logging.getLogger(__name__)


def solve(
    problem: Problem, *, swaps: int = 6400, hints: bool = True, pinned: bool = False
) -> Estimate:
    """Restart from random supports and weights until the data is fitted or `swaps` are spent.

    Parameters
    ----------
    problem : Problem
        The measured lags and the sparsity k.
    swaps : int
        The budget: how many supports may be fitted, over all restarts.
    hints : bool
        Whether 0 and L are kept in the support, and the rest within W ∩ (L - W). This is the form
        in its authors' paper. Noisy lags give no hints.
    pinned : bool
        Without hints, whether position 0 is kept in the support, and the rest within n. The search
        then restarts whenever the entry at 0 is the weakest. This is the default of its authors'
        demo. With neither, the signal may settle at any circular shift, which is our improvement.

    Returns
    -------
    Estimate
        The k spikes that fitted best, after least squares on the lags.
    """
    check_count("swaps", swaps, 1)
    check_choice("pinned", pinned, (True, False))
    fixed, free = dft_of(problem).candidates(hints, pinned)
    if pinned and not len(fixed):
        return search(problem, free[:1], free[1:], swaps, is_pinned=True)
    return search(problem, fixed, free, swaps)


def search(
    problem: Problem, fixed: Array, free: Array, swaps: int, is_pinned: bool = False
) -> Estimate:
    """Run GESPAR over the supports that hold all of `fixed`, and otherwise lie within `free`."""
    k, rng, dft = problem.needed_sparsity("gespar"), problem.rng, dft_of(problem)
    if k == 0:
        return Estimate()
    fixed = fixed[:k]
    # Noise adds to the objective of the true signal. The factor 3 is the mean weight of 1.5, times
    # 2 since each lag counts twice in the spectrum.
    good_enough = (
        _SMALL_OBJECTIVE + 3 * dft.fourier.size * dft.lag_count * (problem.noise or 0.0) ** 2
    )

    best, least_misfit = Estimate(), np.inf
    while swaps > 0:
        log.info("%d swaps left", swaps)
        objective = _Objective.with_random_weights(dft.fourier, dft.power, rng)
        support = np.r_[fixed, rng.choice(free, min(k - len(fixed), len(free)), replace=False)]
        start = gaussian(rng, len(support), problem.is_complex) / np.sqrt(len(support))
        fit = objective.fit(support, start)
        swaps -= 1
        while swaps > 0 and fit.cost > good_enough and len(fixed) < k < len(fixed) + len(free):
            if is_pinned and np.abs(fit.values).argmin() == 0:
                break
            swapped = objective.fit(*_swap(fit, objective, len(fixed), free))
            swaps -= 1
            if swapped.cost >= fit.cost or problem.deadline.passed:
                break
            fit = swapped
        found = dft.placed(fit.support, fit.values)
        if (misfit := dft.misfit(found)) < least_misfit:
            best, least_misfit = found, misfit
        if fit.cost <= good_enough or problem.deadline.passed:
            break
    return dft.finished(best)


@dataclass(frozen=True)
class _Fit:
    """Spikes with their DFT, its power and the objective there."""

    support: Array
    values: Array
    spectrum: Array
    power: Array
    cost: float


@dataclass(frozen=True)
class _Objective:
    """The objective sum_m w_m (|DFT x|_m² - c_m)² of one restart. `weighted_lags` is IDFT(w c)."""

    fourier: Fourier | Torus
    power: Array
    weights: Array
    weighted_lags: Array

    @classmethod
    def with_random_weights(
        cls, fourier: Fourier | Torus, power: Array, rng: np.random.Generator
    ) -> "_Objective":
        weights = rng.integers(1, 3, fourier.size).astype(float)
        if fourier.is_halved:  # a real signal's bins m and -m are one measurement
            weights = (weights + np.roll(weights[::-1], 1))[: len(power)] / 2
        return cls(fourier, power, weights, fourier.inverse(weights * power))

    def at(self, support: Array, values: Array, spectrum: Array) -> _Fit:
        """Evaluate the objective for spikes whose DFT is `spectrum`."""
        power = squared(spectrum)
        cost = self.weights @ (power - self.power) ** 2
        return _Fit(support, values, spectrum, power, 2 * cost if self.fourier.is_halved else cost)

    def descent(self, fit: _Fit) -> Array:
        """Return minus the gradient at every position, up to a constant factor."""
        return self.fourier.inverse(self.weights * (self.power - fit.power) * fit.spectrum)

    def fit(self, support: Array, values: Array) -> _Fit:
        """Fit the values on `support` by damped Gauss-Newton, starting from `values`.

        FFTs take most of the time. So T and H share one call, and the gradient on the support is
        taken as (IDFT(w c) - T)[p - q] x, which needs none.
        """
        fourier, weights = self.fourier, self.weights
        differences, sums = fourier.differences_and_sums(support)
        fit = self.at(support, values, fourier.forward(dense(support, values, fourier.size)))
        measured, length = self.weighted_lags.take(differences), 0.5
        both = np.empty((2, len(weights)), complex)
        for _ in range(_MAX_NEWTON_STEPS):
            both[0], both[1] = weights * fit.power, weights * fit.spectrum**2
            by_difference, by_sum = fourier.inverse(both)
            toeplitz, hankel = by_difference.take(differences), by_sum.take(sums)
            step = solve_normal_equations(toeplitz, hankel, (measured - toeplitz) @ fit.values)
            moved = fourier.forward(dense(support, step, fourier.size))
            shortest = _SMALL_STEP / (np.sqrt(energy(step)) + 1e-300)
            along = partial(self._along, fit, step, moved)
            trial, length = line_search(along, _COST, fit.cost, shortest, min(2 * length, 1.0))
            fit = trial or fit
            if length < shortest:
                break
        return fit

    def _along(self, fit: _Fit, step: Array, moved: Array, length: float) -> _Fit:
        """Go `length` times along `step`, whose DFT is `moved`."""
        return self.at(fit.support, fit.values + length * step, fit.spectrum + length * moved)


def _swap(fit: _Fit, objective: _Objective, fixed: int, free: Array) -> tuple[Array, Array]:
    """Trade the smallest entry for the position in `free` with the largest gradient.

    The first `fixed` entries stay. Returns the new support and its values.
    """
    slopes = np.abs(objective.descent(fit))
    slopes[fit.support] = -1
    weakest = fixed + np.abs(fit.values[fixed:]).argmin()
    support, values = fit.support.copy(), fit.values.copy()
    support[weakest], values[weakest] = free[slopes[free].argmax()], 0
    return support, values
