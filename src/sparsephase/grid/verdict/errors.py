"""How far a candidate is likely to be from the truth, if its support is about right.

The values have the covariance σ² N⁻¹, where N is the normal matrix of least_squares.py. The value
that one more spike would take at each point is the *difference map*. A candidate that comes from a
posterior brings its own errors, which need no such approximation.
"""

from functools import cached_property
from math import prod

import numpy as np
from scipy import special

from ...numerics import fft
from ...numerics.arrays import Array, energy
from ...numerics.lags import squared
from ...numerics.significance import median_square, spike_threshold
from ...paper.problem import EXACT
from ..candidate import Candidate
from ..data import GivenPower
from ..least_squares import NormalEquations, slope
from .criterion import is_decisive
from .reasons import Reason

# A spike is missing if the difference map passes the threshold of significance by this many
# deviations.
_MISSING_SPIKE_MARGIN_DEVIATIONS = 1.0
# A spike that is larger again by this many deviations passes that level 99 times in 100.
_DETECTION_MARGIN_DEVIATIONS = 2.33
# A fit is near a double root if a variance is inflated by this factor, and is within this factor of
# that at the root. That is two standard deviations from the root.
_NEAR_ROOT_FACTOR = 16


class Errors:
    """The uncertainties of a candidate that explains the data, in the scale of its values."""

    def __init__(self, candidate: Candidate) -> None:
        self.candidate, self.equations = candidate, NormalEquations(candidate)
        self.places = prod(candidate.data.frame)
        self.threshold = spike_threshold(self.places)

    @cached_property
    def _is_free(self) -> Array:
        """The mask of the empty points at which a spike would keep the signal within its frame."""
        fit = self.candidate
        ends = zip(fit.grid, fit.data.frame, fit.places.max(axis=0), strict=True)
        axes = [(np.arange(n) < size) | (np.arange(n) > n - size + last) for n, size, last in ends]
        is_free = np.zeros(fit.grid, bool)
        is_free[np.ix_(*axes)] = True
        is_free[tuple(fit.places.T)] = False
        return is_free

    @cached_property
    def _difference_map(self) -> Array:
        """The value that one more spike would take at each free point."""
        slopes = self.equations.back(self.candidate.misfit)
        return slopes[self._is_free] / self.equations.diagonal

    @cached_property
    def deviation(self) -> float:
        """That of one value if the others were known.

        It comes from the size of the misfit, or from the scatter of the difference map if that is
        larger, as it can be if the noise is not white. A spike that moves the data by less than its
        last digit is not looked for.
        """
        fit, of_digits = self.candidate, self.candidate.data.step / self.threshold
        if fit.residual <= EXACT:
            return of_digits
        variance = max(
            self.equations.unit / self.equations.diagonal, self._scatter(self._difference_map)
        )
        return max(float(np.sqrt(variance)), of_digits)

    def _scatter(self, pixels: Array) -> float:
        """Return the variance of the pixels' real part, from a median so that peaks don't count."""
        is_complex = self.candidate.is_complex
        unit = median_square(is_complex) * (1 + is_complex)
        return float(np.median(squared(pixels)) / unit) if len(pixels) else 0.0

    @property
    def lacks_a_spike(self) -> bool:
        """Whether the difference map has a peak that is clearly significant."""
        level = self.threshold + _MISSING_SPIKE_MARGIN_DEVIATIONS
        return bool(np.abs(self._difference_map).max(initial=0) > level * self.deviation)

    def missing_spikes(self) -> tuple[Array, Array]:
        """Return the places and values of the map's significant points, the highest first."""
        sizes = np.abs(self._difference_map)
        least = max(self.threshold * self.deviation, sizes.max(initial=0) / 2)
        chosen = np.flatnonzero(sizes >= least)
        chosen = chosen[np.argsort(-sizes[chosen])]
        return np.argwhere(self._is_free)[chosen], self._difference_map[chosen]

    @cached_property
    def _fitted_errors(self) -> Array:
        if not self.deviation:
            return np.zeros(len(self.candidate))
        fit, equations = self.candidate, self.equations
        if len(fit) > 2 and isinstance(fit.data, GivenPower) and not fit.background:
            # A background that is too faint to be shown still moves the values.
            equations = NormalEquations(fit, (*equations.terms, "background"))
        # Near a double root, as for two spikes of like size, the slope of the power all but
        # vanishes. Its curvature then sets the error.
        inflations, at_root = equations.inflations(), np.sqrt(energy(fit.values)) / self.deviation
        is_near = inflations > max(at_root / _NEAR_ROOT_FACTOR, _NEAR_ROOT_FACTOR)
        return self.deviation * np.sqrt(
            np.where(is_near, max(at_root, _NEAR_ROOT_FACTOR), inflations)
        )

    @property
    def of_values(self) -> Array:
        """The standard deviation of each value's magnitude."""
        belief = self.candidate.belief
        return belief.value_errors if belief else self._fitted_errors

    @cached_property
    def probabilities(self) -> Array:
        """That each spike is there, against noise having made it at one of all the places."""
        fit = self.candidate
        if fit.belief or fit.is_exact:
            return fit.belief.probabilities if fit.belief else np.ones(len(fit))
        return special.expit(squared(fit.values / self.of_values) / 2 - np.log(self.places))

    @property
    def detection_limit(self) -> float:
        """The magnitude from which a missing spike would be noticed 99 times in 100."""
        margins = _MISSING_SPIKE_MARGIN_DEVIATIONS + _DETECTION_MARGIN_DEVIATIONS
        if not self.deviation:
            return 0.0
        return (self.threshold + margins) * max(
            float(np.median(self._fitted_errors)), self.deviation
        )

    @cached_property
    def expected_error(self) -> float:
        """The relative error of the whole signal, from its values' errors and its missing spikes.

        Spikes below the threshold t are taken to be as common as those between t and 3t. Spread
        evenly, each has the energy t² / 3.
        """
        fit = self.candidate
        if fit.belief or fit.residual <= EXACT:
            return fit.belief.expected_error if fit.belief else 0.0
        least = self.threshold * self.deviation
        missing = np.count_nonzero(np.abs(fit.values) < 3 * least) / 2 * least**2 / 3
        of_values = energy(self.of_values) * (1 + fit.is_complex)
        return float(np.sqrt((of_values + missing) / energy(fit.values)))

    def missing_term(self) -> Reason | None:
        """Return the term beyond `recover`'s model that would earn its price, to first order."""
        fit, equations = self.candidate, self.equations
        if len(fit) > 2 and is_decisive(equations.gain_from(self._fading())):
            return Reason.BLURRED
        pulls = self._pulls_off_grid()
        has_envelope = is_decisive(equations.gain_from(slope(fit, "envelope")))
        if len(fit) > 1 and (has_envelope or is_decisive(energy(pulls), max(len(pulls), 1))):
            return Reason.OFF_GRID
        return None

    def _fading(self) -> Array:
        """Return how the power changes as the lags fade with their squared length."""
        fit = self.candidate
        lengths = sum(np.ix_(*(fft.fftfreq(size) ** 2 for size in fit.grid)))
        return -fit.damping * fft.fftn(fft.ifftn(squared(fit.field)) * lengths).real

    def _pulls_off_grid(self) -> Array:
        """Return how strongly the misfit pulls each spike off its point, along each axis.

        A pull is the slope of the misfit with respect to a position, over the scatter of that slope
        at the empty points. So it is standard normal if the spike is in place.
        """
        fit, pulls = self.candidate, []
        for frequencies in np.ix_(*map(fft.fftfreq, fit.grid)):
            slopes = self.equations.back(1j * frequencies * fit.misfit)
            if variance := self._scatter(slopes[self._is_free]):
                turned = slopes[tuple(fit.places.T)] * self.equations.phases.conj()
                pulls += list(turned.real / np.sqrt(variance))
        return np.array(pulls)
