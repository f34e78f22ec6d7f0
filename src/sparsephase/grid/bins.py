"""The bins of a measured DFT, and the steps from a rough signal to a judged answer on them.

A start is a rough signal on the periodic grid, as flat indices and values.
"""

from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from ..fitting.model import Model
from ..fitting.working_spectrum import working_dft
from ..numerics import fft
from ..numerics.arrays import Array, energy
from ..numerics.iteration import Deadline
from ..numerics.lags import squared
from ..numerics.waves import mirrored
from ..paper.problem import EXACT
from ..signals.spectrum import centred_lags
from .circle_rivals import rival_on_circle
from .result import Result
from .spectrum_fit import (
    refine,
    relative_residual,
    spread,
    step_on_grid,
    support_of,
    without_idle_spikes,
)
from .spectrum_verdict import result_of

# The chi-square that uneven noise, or a background, must gain to be believed.
DECISIVE_GAIN = 30.0
# A background is worth a full fit if two steps towards it gain this much.
_PROMISING_GAIN = 8.0
# If the darkest bin has this share of the mean power, the fit of a background starts from it.
_HIGH_BACKGROUND = 0.1
# Equal bins at the top, if they are this many, were clipped.
_SATURATED_BINS = 7
# Complex values make the two halves differ by more than this share of what they have in common.
_LOPSIDED = 0.4
# A bin is an outlier from this many deviations, if no more than this share of the bins are. Each
# refit without them sharpens the estimate of the noise, and can show more.
_OUTLIER_DEVIATIONS = 7.0
_MOST_OUTLIERS = 0.12
_OUTLIER_REFITS = 3

Start = tuple[Array, Array]


def power_residual(power: Array, signal: Array) -> float:
    """‖power - |DFT of the signal|²‖ / ‖power‖, over the bins that are not NaN."""
    scale = np.nanmax(np.abs(power)) or 1.0
    misfit = power / scale - squared(fft.fftn(signal / np.sqrt(scale), power.shape))
    return float(np.sqrt(np.nansum(misfit**2) / (np.nansum((power / scale) ** 2) or 1.0)))


class Bins:
    """A whole DFT with NaN where unmeasured, and the settings of one call of `recover`."""

    def __init__(
        self,
        power: Array,
        errors: Array | None,
        sparsity: int | None,
        method: str,
        deadline: Deadline,
    ) -> None:
        self.power = np.where(_saturated(power), np.nan, power)
        self.given, self.is_whole = power, not np.isnan(power).any()
        self.known, self.errors = ~np.isnan(self.power), errors
        self.sparsity, self.method, self.deadline = sparsity, method, deadline
        self._single = cache(lambda is_real: Model.single(working_dft(self.power, errors, is_real)))

    @cached_property
    def lags(self) -> Array:
        """Centred, as they are if the signal was padded."""
        return centred_lags(self.given)

    @cached_property
    def is_complex(self) -> bool:
        """Whether the power at f and at -f differs by more than noise and a few outliers do."""
        unit = self.power / (np.nanmean(np.abs(self.power)) or 1.0)
        odd, even = (unit - 1 + sign * mirrored(unit - 1) for sign in (-1, 1))
        odd, even = (np.nan_to_num(np.abs(part)) for part in (odd, even))
        if np.mean(odd > 1e-9) < _MOST_OUTLIERS * 2 * self.known.mean() ** 2:
            return False
        is_lopsided = energy(np.minimum(odd, 4)) > _LOPSIDED * energy(np.minimum(even, 4))
        return is_lopsided or np.iscomplexobj(centred_lags(self.power))

    def refine_and_judge(
        self, start: Start, may_be_dense: bool = False, seeks_twins: bool = True
    ) -> Result:
        """Unless it `may_be_dense`, the answer is kept as sparse as a noisy one must be."""
        bins, fit = self, self.refined(start, may_be_dense)
        for _ in range(_OUTLIER_REFITS):
            outlying = np.zeros_like(self.known)
            outlying[bins.known] = np.abs(fit.deviations) > _OUTLIER_DEVIATIONS
            left = bins.known & ~outlying
            is_few = left.sum() >= (1 - _MOST_OUTLIERS) * self.known.sum()
            if relative_residual(fit) <= EXACT or not (outlying.any() and is_few):
                break
            power = np.where(left, self.power, np.nan)
            bins = Bins(power, self.errors, self.sparsity, self.method, self.deadline)
            fit = bins.refined(_start_of(fit), may_be_dense)
        result = result_of(fit, bins.power, self.sparsity, self.method)
        result = self.with_rivals_sought(result) if seeks_twins else result
        outliers = self.known.sum() - bins.known.sum()
        if outliers and result.status != "failed":
            said = f"{outliers} of the bins stood out, and were left out"
            return replace(result, message=f"{result.message}; {said}")
        return result

    def check_answer_from_lags(self, found: Result, may_refine: bool) -> Result:
        """Judge on the bins an answer to their lags, which took the signal to be padded.

        An exact fit to every bin keeps its verdict. Any other is refined, if it `may_refine`.
        """
        if not len(found.values):
            is_silent = not np.nansum(np.abs(self.power))
            if is_silent or found.status == "failed":
                return found
            return replace(found, status="failed", residual=1.0, message="no signal was found")
        if found.status != "failed" and power_residual(self.power, found.signal) <= EXACT:
            return self.with_rivals_sought(found)
        if may_refine:
            return self.refine_and_judge(self.start_from(found))
        if found.status == "failed":
            return found
        judged = self.judge_as_given(self.start_from(found))
        is_worse = judged.status == "failed" or found.status == "recovered" != judged.status
        return replace(found, status=judged.status, message=judged.message) if is_worse else found

    def judge_as_given(self, spikes: Start) -> Result:
        """Other people's methods keep their values, fitted as if the noise were white."""
        fit = self._model_of(spikes)
        fit = replace(fit, values=spikes[1] / np.sqrt(fit.data.scale))
        return self.judged(replace(fit, noise=np.array([np.mean(fit.residual**2), 0, 0, 0, 0])))

    def refined(self, start: Start, may_be_dense: bool = False) -> Model:
        """The best fit near the start. It has a constant background only if that is needed."""
        if self.is_complex:
            start = start[0], start[1].astype(complex)
        most = max(int(self.known.sum() // 5 + 1), may_be_dense * (len(start[0]) + 1))
        most = self.sparsity or most
        plain = refine(self._model_of(start), most, self.deadline)
        if relative_residual(plain) <= EXACT:
            return plain
        lifted = plain.with_term("background", 1)
        if (darkest := plain.data.power.min()) > _HIGH_BACKGROUND * plain.data.power.mean():
            lifted = self._model_of(start, darkest)  # the plain fit has made up for it with spikes
        elif set(support_of(plain)) == set(start[0]) and not self.may_have_background(start):
            return without_idle_spikes(plain)  # the start needed no mending
        lifted = refine(lifted, most, self.deadline)
        if self._gain(plain, lifted) > DECISIVE_GAIN:  # it may only have led past a false minimum
            level = refine(self._model_of(_start_of(lifted)), most, self.deadline)
            plain = min(plain, level, key=spread)
        is_lifted = self._gain(plain, lifted) > DECISIVE_GAIN and len(lifted) > 1
        is_lifted = is_lifted and relative_residual(plain) > EXACT
        return without_idle_spikes(lifted if is_lifted else plain)

    def judged(self, fit: Model) -> Result:
        return self.with_rivals_sought(result_of(fit, self.power, self.sparsity, self.method))

    def with_rivals_sought(self, result: Result) -> Result:
        """Call an answer "ambiguous" if the circle gives it a rival that a line would not."""
        if result.status != "recovered":
            return result
        doubt = rival_on_circle(result, self.power.shape, self.deadline)
        return replace(result, status="ambiguous", message=doubt) if doubt else result

    def start_from(self, result: Result) -> Start:
        places = result.support.reshape(len(result.values), -1)
        return np.asarray(np.ravel_multi_index(tuple(places.T), self.power.shape)), result.values

    def unevenness(self, start: Start) -> float:
        """The chi-square that noise which follows the power gains over white noise."""
        fit = self._model_of(start).with_noise_refitted().with_noise_refitted()
        squares = fit.residual**2
        bounded = np.minimum(squares / fit.variance, 36).mean()
        return float(
            len(squares) / 2 * (np.log(squares.mean() / spread(fit) + 1e-300) + 1 - bounded)
        )

    def may_have_background(self, start: Start) -> bool:
        """A quick look, which spares most answers the full fit."""
        plain = step_on_grid(step_on_grid(self._model_of(start)))
        lifted = step_on_grid(step_on_grid(plain.with_term("background", 1)))
        ratio = (energy(plain.residual) + 1e-300) / (energy(lifted.residual) + 1e-300)
        return bool(self.known.sum() / 2 * np.log(ratio) > _PROMISING_GAIN)

    def _gain(self, before: Model, after: Model) -> float:
        """In chi-square. A better model of the noise alone does not count."""
        misfits = [before.weights @ fit.residual**2 + 1e-300 for fit in (before, after)]
        ratio = min(spread(before) / spread(after), misfits[0] / misfits[1])
        return float(self.known.sum() / 2 * np.log(ratio))

    def _model_of(self, start: Start, background: float = 0) -> Model:
        """The start, scaled to the power that lies above `background`."""
        positions = np.transpose(np.unravel_index(start[0], self.power.shape))
        single = self._single(np.isrealobj(start[1])).with_term("background", 0, 0.0)
        values = start[1] / np.abs(start[1]).max()
        fit = replace(single, positions=positions, values=values, noise=np.array([1.0, 1, 0, 0, 0]))
        fit = fit.with_term("background", 1, background) if background else fit
        gain = np.sum(fit.data.power - background) / (energy(fit.field) or 1.0)
        return replace(fit, values=fit.values * np.sqrt(abs(gain)))


def _start_of(fit: Model) -> Start:
    return support_of(fit), fit.values


def _saturated(power: Array) -> Array:
    """Lags lose the middle one of an even DFT, which sets its even and odd bins a little apart."""
    is_odd = np.arange(power.shape[-1]) % 2 == 1
    tops = [np.nanmax(power, where=is_odd == side, initial=0) for side in (False, True)]
    top = power >= np.where(is_odd, tops[1], tops[0]) * (1 - 1e-9)
    return top & (_SATURATED_BINS <= top.sum() < power.size / 4)
