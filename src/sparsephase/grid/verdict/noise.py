"""Is a candidate's misfit only noise? The noise needs evidence of its own.

Any fit comes down to a noise that is estimated from its misfit. So that is compared with what the
user stated, or else with the parts of the data that a wrong signal leaves alone: the outer lags,
the difference between f and -f for real values, and lags that are exactly empty. It must also have
no structure left.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ...numerics import fft
from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ...numerics.significance import has_peaks, median_square
from ...paper.problem import ROUNDING
from ..candidate import Candidate
from ..data import GivenLags, lag_lengths
from ..request import Request
from .reasons import Reason

# How often a test may object to a misfit that is only noise.
FALSE_ALARM_RATE = 1e-4
# Spikes that are too faint to be found add to the misfit, so it may be this multiple of the noise.
_VARIANCE_SLACK_FACTOR = 1.1
# One lag may pass the largest value that noise is expected to reach by this many deviations.
_PEAK_SLACK_DEVIATIONS = 2.5
# Where a method states a bound on the noise, each lag may miss by this multiple of it. The SDP's
# solution meets the bound, but the signal is only its rank-one part.
_BOUND_SLACK_FACTOR = 3
# A generous bound admits any signal, so the relative residual must also be below this.
_MAX_BOUNDED_RESIDUAL = 0.1
# Only its lack of structure can show that a misfit is noise of an unknown level. That takes more
# than this many numbers for each unknown, and than this many in all.
_MIN_SAMPLES_PER_UNKNOWN, _MIN_SAMPLES = 4, 24
# A lag is an outer one from this share of the longest.
_OUTER_SHARE = 0.75
# If more than this share of the lags is exactly empty, the data has no noise.
_MAX_EMPTY_SHARE_UNDER_NOISE = 0.25
# More degrees of freedom than this are as good as a known variance.
_KNOWN = 1e9


class Evidence(NamedTuple):
    """The mean square of a misfit and that of the noise, each with its degrees of freedom."""

    misfit: float
    freedom: float
    noise: float
    noise_freedom: float = _KNOWN

    @property
    def is_exceeded(self) -> bool:
        """Whether the misfit is clearly above the noise, by an F-test."""
        freedoms = max(self.freedom, 1), max(self.noise_freedom, 1)
        ratio = special.fdtri(*freedoms, 1 - FALSE_ALARM_RATE)
        return bool(self.misfit > _VARIANCE_SLACK_FACTOR * ratio * self.noise)


def is_within_bound(request: Request, candidate: Candidate) -> bool:
    """Tell whether the method was given a bound on the noise, and every lag keeps to it."""
    if not request.bound or candidate.residual >= _MAX_BOUNDED_RESIDUAL:
        return False
    worst = np.abs(candidate.misfit_lags.ravel()[1:]).max(initial=0)
    return bool(worst <= _BOUND_SLACK_FACTOR * request.bound)


def unlike_noise(request: Request, candidate: Candidate) -> Reason | None:
    """Return why the misfit cannot be taken for noise, or None if it can."""
    data = candidate.data
    is_measured = request.noise is not None or data.errors is not None or _is_halved(candidate)
    needed = max(_MIN_SAMPLES_PER_UNKNOWN * candidate.unknowns, _MIN_SAMPLES)
    if not is_measured and round(candidate.samples) <= needed:
        return Reason.NO_EVIDENCE
    if any(each.is_exceeded for each in evidence_of_noise(request, candidate)):
        return Reason.ABOVE_NOISE
    return Reason.PEAKS if _has_structure(request, candidate) else None


def _is_halved(candidate: Candidate) -> bool:
    """Tell whether f and -f were both measured, for real values. Half the lags are then noise."""
    return not (candidate.is_complex or candidate.data.is_real)


def evidence_of_noise(request: Request, candidate: Candidate) -> Iterator[Evidence]:
    """Yield each comparison of the misfit with an estimate of the noise that does not rest on it.

    What the user stated counts alone.
    """
    data, side = candidate.data, _side_lags(candidate)
    if not side.any():
        return
    is_halved = _is_halved(candidate)
    freedom = candidate.samples / (1 + is_halved)
    if data.errors is not None:
        chi = candidate.misfit[candidate.used] / data.errors[candidate.used]
        yield Evidence(energy(chi) / len(chi), candidate.samples, 1.0)
    if request.noise is not None:
        lags = candidate.misfit_lags if candidate.is_plain else fft.ifftn(candidate.misfit)
        yield Evidence(_squares(candidate, lags[side]).mean(), freedom, request.noise**2)
    if data.errors is not None or request.noise is not None:
        return
    squares = _squares(candidate, candidate.misfit_lags)
    if is_halved:
        odd = np.mean(candidate.misfit_lags.imag[side] ** 2)
        yield Evidence(squares[side].mean(), freedom, odd, freedom)
    # What a wrong signal leaves fades towards the outer lags, unless it wraps. Noise does not.
    outer = side & (lag_lengths(candidate.grid, data.frame) > _OUTER_SHARE)
    inner, share = side & ~outer, outer.sum() / side.sum()
    if outer.any() and inner.any() and not candidate.wraps:
        near, far = squares[inner].mean(), squares[outer].mean()
        yield Evidence(near, freedom * (1 - share), far, freedom * share)


def _has_structure(request: Request, candidate: Candidate) -> bool:
    """Tell whether any one lag of the misfit is too large for noise."""
    side = _side_lags(candidate)
    squares = squared(candidate.misfit_lags)
    is_complex = not candidate.data.is_real
    variance = np.median(squares[side]) / median_square(is_complex) if side.any() else 0.0
    # Lag 0 is its own mirror image, which doubles its variance in the spectrum of a real signal.
    peaks = np.r_[squares[side], squares.flat[0] / 2]
    return has_peaks(peaks, max(variance, (request.noise or 0) ** 2), _PEAK_SLACK_DEVIATIONS)


def _side_lags(candidate: Candidate) -> Array:
    """Return the mask of the measured lags other than lag 0."""
    side = candidate.data.measured_lags(candidate.grid)
    side.flat[0] = False
    return side


def _squares(candidate: Candidate, lags: Array) -> Array:
    """Return the squares of that part of the lags which the candidate's values can change."""
    return squared(lags if candidate.is_complex else lags.real)


def fills_empty_lags(request: Request, candidate: Candidate) -> bool:
    """Tell whether noise of the misfit's size could not have left so many lags exactly empty.

    It leaves a lag empty only if it is not much above the data's finest step. This test needs no
    FFT, and settles nearly every wrong fit to exact lags.
    """
    if request.noise is not None or not isinstance(candidate.data, GivenLags):
        return False
    lags = np.trim_zeros(candidate.data.line[1:], "b")
    empty = np.abs(lags) <= ROUNDING
    if not empty.any():
        return False
    share = max(empty.mean(), empty[-len(empty) // 4 :].mean())
    if share > _MAX_EMPTY_SHARE_UNDER_NOISE:
        return True
    misfit = candidate.residual**2 * energy(candidate.data.line) / len(lags)
    return Evidence(misfit, len(lags), (np.abs(lags[~empty]).min() / share) ** 2).is_exceeded
