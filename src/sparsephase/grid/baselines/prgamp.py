"""PR-GAMP: phase retrieval by generalised approximate message passing.

The model is c = |F x + w|, with a unitary DFT F and complex Gaussian noise w of variance v_w. Each
entry of x is 0, or else complex Gaussian. As F is unitary, every variance is one number:

    p = F x - v_p s,    g = v_p / (v_p + v_w),    R = I₁(u) / I₀(u),    u = 2 c |p| / (v_p + v_w)
    z = (g c R + (1 - g) |p|) p / |p|,            v_z = mean(g² c² (1 - R²)) + g v_w
    s = (z - p) / v_p,    v_r = v_p / (1 - v_z / v_p),    r = x + v_r F* s
    x, v_p = the prior's posterior mean given r and v_r, and the average of its variances

v_p, s, 1 / v_r and the x inside r are damped. As its authors do on Fourier data, we take a complex
prior even for a real signal, and let it expect fewer spikes than there are. They learn v_w; here it
is an option, to be tuned.

References
----------
Schniter and Rangan, "Compressive phase retrieval via generalized approximate message passing", IEEE
Transactions on Signal Processing 63 (2015).
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from ...numerics.arrays import Array, gaussian
from ...numerics.checks import check_non_negative
from ...numerics.lags import squared
from ...paper.problem import Estimate, Problem
from .restarts import TINY, Magnitudes, best_of_starts

# A damped quantity moves by this share of the way to its new value.
_STEP = 0.25
# v_z can exceed v_p far from a solution. 1 - v_z / v_p is kept above this, so that v_r is positive.
_LEAST_GAIN = 1e-3


def solve(
    problem: Problem,
    *,
    spike_share: float = 0.3,
    noise_share: float = 0.03,
    starts: int = 100,
    iterations: int = 300,
) -> Estimate:
    """Return the best fit of up to `starts` random starts, of `iterations` each.

    The prior expects `spike_share` times the stated number of spikes. v_w is `noise_share` times
    the mean power.
    """
    for name, share in (("spike_share", spike_share), ("noise_share", noise_share)):
        check_non_negative(name, share)
        if not 0 < share < 1:
            raise ValueError(f"{name} must lie between 0 and 1, not {share}")
    k = problem.needed_sparsity("prgamp")

    def iterates(magnitudes: Magnitudes) -> Iterator[Array]:
        for x in _messages(magnitudes, problem.rng, spike_share * k, noise_share):
            # Of all global phases, this one leaves the least in the imaginary part.
            yield x if problem.is_complex else (x * np.exp(-0.5j * np.angle(x @ x))).real

    return best_of_starts(problem, k, iterates, starts, iterations)


def _messages(
    magnitudes: Magnitudes, rng: np.random.Generator, spikes: float, noise_share: float
) -> Iterator[Array]:
    """Yield x after each iteration from one random start. The signal has an energy of 1."""
    fourier = replace(magnitudes.fourier, is_complex=True)
    size, c = fourier.size, magnitudes.measured
    if magnitudes.fourier.is_halved:
        c = np.r_[c, c[-2:0:-1]]
    root = np.sqrt(size)
    c, v_w, density = c / root, noise_share / size, spikes / size

    x = gaussian(rng, size, True) / root
    damped_x, s, v_p, precision = x.copy(), np.zeros(size, complex), 1 / size, 0.0
    step = 1.0  # the first iteration has nothing to be damped towards
    while True:
        p = fourier.forward(x) / root - v_p * s
        z, v_z = given_magnitudes(c, p, v_p, v_w)
        s += step * ((z - p) / v_p - s)
        precision += step * (max(1 - v_z / v_p, _LEAST_GAIN) / v_p - precision)
        damped_x += step * (x - damped_x)
        r = damped_x + fourier.inverse(s) * (root / precision)
        x, variances = given_prior(r, 1 / precision, density, 1 / spikes)
        step = _STEP
        v_p += step * (variances.mean() - v_p)
        yield x


def given_magnitudes(c: Array, p: Array, v_p: float, v_w: float) -> tuple[Array, float]:
    """Return the posterior mean of each z ~ CN(p, v_p) given c = |z + w|, and the mean variance."""
    sizes, g = np.abs(p), v_p / (v_p + v_w)
    u = c * sizes * (2 / (v_p + v_w))
    ratio = special.i1e(u) / special.i0e(u)
    z = p * (g * c * ratio / (sizes + TINY) + (1 - g))
    return z, float(g**2 * np.mean(c**2 * (1 - ratio**2)) + g * v_w)


def given_prior(r: Array, v_r: float, density: float, v_spike: float) -> tuple[Array, Array]:
    """Return the posterior mean and variance of each x, given r = x + CN(0, v_r).

    With the chance `density`, x is a spike from CN(0, v_spike).
    """
    shrinkage, power = v_spike / (v_spike + v_r), squared(r)
    log_odds = special.logit(density) + np.log(v_r / (v_spike + v_r)) + power * (shrinkage / v_r)
    chance = special.expit(log_odds)
    variances = chance * shrinkage * (v_r + (1 - chance) * shrinkage * power)
    return chance * shrinkage * r, variances
