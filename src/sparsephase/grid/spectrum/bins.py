"""The bins of a spectrum as the searches see them, and the fits that lead from a rough signal.

A *start* is a rough signal, as flat indices on the grid and their values. `Bins.fits` refines it in
refinement.py: with and without a constant background, and again without any bins that stand out.
Each fit becomes a candidate with white noise, and one with the uneven noise that it found.
"""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ...fitting.model import Model
from ...fitting.working_spectrum import working_dft
from ...numerics.arrays import Array, energy
from ...numerics.waves import mirrored
from ...paper.problem import EXACT
from ...signals.spectrum import centred_lags
from ..candidate import Candidate
from ..data import Shape
from ..least_squares import polished
from ..request import Request
from ..verdict.criterion import score
from .refinement import (
    drop_needless_spikes,
    gauss_newton_step,
    refine_spikes,
    relative_residual,
    support_of,
)

# A background is worth the time of a full fit if two steps towards it gain this much chi-square.
_PROMISING_GAIN = 8.0
# If the darkest bin has this share of the mean power, the fit of a background starts from it.
_HIGH_BACKGROUND_SHARE = 0.1
# Powers that differ by less than this share are equal up to rounding.
_EQUAL_POWER_SHARE = 1e-9
# The values are complex if the odd part of the power has more than this share of the energy of its
# even part. A real signal has no odd part but for noise.
_MIN_ODD_ENERGY_SHARE = 0.4
# In that test both parts are capped at this multiple of the mean power, so that a few bright bins
# cannot decide it.
_MAX_PART_OVER_MEAN = 4
# Unless the user states a limit, a fit has about one spike at most for this many measured bins.
_BINS_PER_SPIKE = 5
# A bin is an outlier if it misses the fit by this many deviations. A lower limit finds milder
# faults, and discards more true bins.
_OUTLIER_DEVIATIONS = 7.0
# No more than this share of the measured bins may be left out as outliers.
_MAX_OUTLIER_SHARE = 0.12
# The most refits without outliers. Each sharpens the estimate of the noise, and can show more.
_OUTLIER_REFITS = 3

Start = tuple[Array, Array]


class Bins:
    """The power of a request's data on a DFT of the shape `grid`, by default its own.

    Attributes
    ----------
    left_out : numpy.ndarray
        The mask of the measured bins that are not fitted. By default, those that seem clipped.
    power : numpy.ndarray
        What is fitted: the whole DFT, with NaN in the bins that are unmeasured or left out.
    known : numpy.ndarray
        The mask of the bins in which `power` is not NaN.
    """

    def __init__(self, request: Request, grid: Shape = (), left_out: Array | None = None) -> None:
        self.request, self.sparsity, self.deadline = request, request.sparsity, request.deadline
        self.grid = grid or request.data.grid
        given = request.data.power_on(self.grid)
        self.left_out = _saturated(given) if left_out is None else left_out
        self.power = np.where(self.left_out, np.nan, given)
        self.known = ~np.isnan(self.power)
        # A model of one spike, for real or for complex values, from which every fit is built.
        self._single_spike_model = cache(
            lambda is_real: Model.single(working_dft(self.power, request.data.errors, is_real))
        )

    @cached_property
    def is_complex(self) -> bool:
        """Whether the powers at f and -f differ by more than noise and a few outliers explain."""
        unit = self.power / (np.nanmean(np.abs(self.power)) or 1.0)
        # The parts of the power, less its mean, that are odd and even in f.
        odd, even = (unit - 1 + sign * mirrored(unit - 1) for sign in (-1, 1))
        odd, even = (np.nan_to_num(np.abs(part)) for part in (odd, even))
        # An outlier makes two bins differ from their mirror images, if both were measured.
        if np.mean(odd > _EQUAL_POWER_SHARE) < _MAX_OUTLIER_SHARE * 2 * self.known.mean() ** 2:
            return False
        odd_energy = energy(np.minimum(odd, _MAX_PART_OVER_MEAN))
        even_energy = energy(np.minimum(even, _MAX_PART_OVER_MEAN))
        is_lopsided = odd_energy > _MIN_ODD_ENERGY_SHARE * even_energy
        return is_lopsided or np.iscomplexobj(centred_lags(self.power))

    def fits_near(self, found: Candidate) -> list[Candidate]:
        """Return a candidate from another search, and its fits to these bins unless it is exact."""
        if found.is_exact or not len(found):
            return [found]
        return [found, *self.fits(start_of(found, self.grid))]

    def fits(self, start: Start, may_be_dense: bool = False) -> list[Candidate]:
        """Return the candidates near a start, and those of a refit without any outliers.

        They have no more spikes than the stated sparsity. Without one, they are kept as sparse as a
        fit to noisy bins must be; but if `may_be_dense`, they can have one more than the start.
        """
        bins, candidates = self, []
        for _ in range(1 + _OUTLIER_REFITS):
            models = bins._refined(start, may_be_dense)
            candidates += [each for model in models for each in bins._candidates(model)]
            best = min(models, key=lambda model: model.bic)
            outlying = np.zeros_like(self.known)
            outlying[bins.known] = np.abs(best.deviations) > _OUTLIER_DEVIATIONS
            are_few = (bins.known & ~outlying).sum() >= (1 - _MAX_OUTLIER_SHARE) * self.known.sum()
            if relative_residual(best) <= EXACT or not (outlying.any() and are_few):
                break
            bins = Bins(self.request, self.grid, bins.left_out | outlying)
            start = support_of(best), best.values
        return candidates

    def _refined(self, start: Start, may_be_dense: bool) -> list[Model]:
        """Return the best fit near a start, and one with a background if anything points to it."""
        if self.is_complex:
            start = start[0], start[1].astype(complex)
        most = int(self.known.sum() // _BINS_PER_SPIKE + 1)
        most = self.sparsity or (max(most, len(start[0]) + 1) if may_be_dense else most)
        plain = refine_spikes(self._build_model(start), most, self.deadline)
        if relative_residual(plain) <= EXACT:
            return [plain]
        with_background = plain.with_term("background", 1)
        if (darkest := plain.data.power.min()) > _HIGH_BACKGROUND_SHARE * plain.data.power.mean():
            # The plain fit has imitated so high a background with false spikes: start afresh.
            with_background = self._build_model(start, darkest)
        elif set(support_of(plain)) == set(start[0]) and not self.may_have_background(start):
            # The fit kept the start's support, and nothing points to a background.
            return [drop_needless_spikes(plain)]
        with_background = refine_spikes(with_background, most, self.deadline)
        return [drop_needless_spikes(plain), drop_needless_spikes(with_background)]

    def _candidates(self, model: Model) -> list[Candidate]:
        """Return a fit with white noise, and with its own noise too if that scores better."""
        uneven = self._as_candidate(model)
        white = replace(uneven, variance=None)
        if white.is_exact or not len(white):
            return [white]
        white = polished(white)
        return [white, uneven] if score(uneven) < score(white) else [white]

    def _as_candidate(self, model: Model) -> Candidate:
        variance, unit = np.ones(self.grid), model.data.scale
        variance[self.known] = model.variance
        return Candidate.of(
            self.request.data,
            model.positions,
            model.values * np.sqrt(unit),
            self.grid,
            background=float(np.mean(model.background)) * unit,
            variance=variance,
            left_out=self.left_out if self.left_out.any() else None,
        )

    def with_uneven_noise(self, candidate: Candidate) -> Candidate:
        """Return the candidate's spikes, with a noise that is fitted to what they leave."""
        model = self._build_model(start_of(candidate, self.grid))
        return self._as_candidate(model.with_noise_refitted().with_noise_refitted())

    def may_have_background(self, start: Start) -> bool:
        """Tell from two steps whether a background is worth a full fit, which it seldom is."""
        plain = gauss_newton_step(gauss_newton_step(self._build_model(start)))
        with_background = gauss_newton_step(gauss_newton_step(plain.with_term("background", 1)))
        ratio = (energy(plain.residual) + 1e-300) / (energy(with_background.residual) + 1e-300)
        return bool(self.known.sum() / 2 * np.log(ratio) > _PROMISING_GAIN)

    def _build_model(self, start: Start, background: float = 0) -> Model:
        """Return the start as a model, with its values scaled to the power above `background`."""
        positions = np.transpose(np.unravel_index(start[0], self.power.shape))
        single = self._single_spike_model(np.isrealobj(start[1])).with_term("background", 0, 0.0)
        values = start[1] / np.abs(start[1]).max()
        # The variance starts as equal parts of a constant and of photon noise.
        fit = replace(single, positions=positions, values=values, noise=np.array([1.0, 1, 0, 0, 0]))
        fit = fit.with_term("background", 1, background) if background else fit
        gain = np.sum(fit.data.power - background) / (energy(fit.field) or 1.0)
        return replace(fit, values=fit.values * np.sqrt(abs(gain)))


def start_of(candidate: Candidate, grid: Shape) -> Start:
    """Return the spikes of a candidate as flat indices on this grid, and values."""
    return np.asarray(np.ravel_multi_index(tuple(candidate.places.T), grid)), candidate.values


def _saturated(power: Array) -> Array:
    """Return the mask of the bins that seem clipped: more tie at the top than at any lower level.

    Symmetry makes bins tie too, but at every level alike. Even and odd bins each have their own
    top. A spectrum of even length that was rebuilt from lags lacks the middle lag, which moves its
    even bins one way and its odd bins the other.
    """
    is_odd = np.arange(power.shape[-1]) % 2 == 1
    tops = [np.nanmax(power, where=is_odd == side, initial=0) for side in (False, True)]
    top = power >= np.where(is_odd, tops[1], tops[0]) * (1 - _EQUAL_POWER_SHARE)
    if not 2 < top.sum() < power.size / 4:
        return np.zeros_like(top)
    below = np.sort(power[~top & ~np.isnan(power)])[-4 * top.sum() :]
    level_ends = np.flatnonzero(np.diff(below, append=np.inf) > _EQUAL_POWER_SHARE * max(tops))
    ties = np.diff(level_ends, prepend=-1).max(initial=1)
    # The two tops together hold twice the ties of one level.
    return top & (top.sum() > 2 * ties)
