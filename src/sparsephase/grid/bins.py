"""The bins of a measured DFT, and the steps from a rough signal to a judged answer on them.

recovery.py makes a `Bins` for each spectrum, and the routes of spectrum_routes.py hand it *starts*.
A start is a rough signal on the DFT's periodic grid, as flat indices and their values. `Bins` fits
it (spectrum_fit.py), decides on a background and on outliers, and has the fit judged
(spectrum_verdict.py and circle_rivals.py).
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
    drop_needless_spikes,
    gauss_newton_step,
    refine_spikes,
    relative_residual,
    support_of,
    typical_variance,
)
from .spectrum_verdict import judge_spectrum_fit

# The chi-square that uneven noise, or a background, must gain to be believed. A lower value finds
# weaker ones, and more that are not there.
DECISIVE_GAIN = 30.0
# A background is worth the time of a full fit if two steps towards it gain this much chi-square.
_PROMISING_GAIN = 8.0
# If the darkest bin has this share of the mean power, the fit of a background starts from it.
_HIGH_BACKGROUND_SHARE = 0.1
# If at least this many bins share the highest power, they are taken to be clipped. Fewer can be
# equal by symmetry.
_MIN_SATURATED_BINS = 7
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
# When models of the noise are compared, one bin adds at most this to the chi-square: 6 deviations.
_MAX_CHI_SQUARE_PER_BIN = 36

Start = tuple[Array, Array]


def power_residual(power: Array, signal: Array) -> float:
    """Return ‖power - |DFT of signal|²‖ / ‖power‖, over the bins that are not NaN.

    The dense `signal` is padded with zeros to the shape of `power`.
    """
    scale = np.nanmax(np.abs(power)) or 1.0
    misfit = power / scale - squared(fft.fftn(signal / np.sqrt(scale), power.shape))
    return float(np.sqrt(np.nansum(misfit**2) / (np.nansum((power / scale) ** 2) or 1.0)))


class Bins:
    """A measured power spectrum, with the settings of one call of `recover`.

    Parameters
    ----------
    power : numpy.ndarray
        A whole DFT of one to three dimensions in the order of `numpy.fft.fftn`, with NaN in the
        bins that were not measured.
    errors : numpy.ndarray or None
        The standard deviation of each bin's power, if known.
    sparsity : int or None
        The user's limit on the number of spikes.
    method : str
        The name that results carry as their method.
    deadline : Deadline
        When fits and searches stop.

    Attributes
    ----------
    given_power : numpy.ndarray
        The power as it was given.
    power : numpy.ndarray
        The same, with NaN in the clipped bins too. This is what is fitted.
    known : numpy.ndarray
        The mask of the bins in which `power` is not NaN.
    is_whole : bool
        Whether every bin was given, clipped or not.
    """

    def __init__(
        self,
        power: Array,
        errors: Array | None,
        sparsity: int | None,
        method: str,
        deadline: Deadline,
    ) -> None:
        self.power = np.where(_saturated(power), np.nan, power)
        self.given_power, self.is_whole = power, not np.isnan(power).any()
        self.known, self.errors = ~np.isnan(self.power), errors
        self.sparsity, self.method, self.deadline = sparsity, method, deadline
        # A model of one spike, for real or for complex values, from which every fit is built.
        self._single_spike_model = cache(
            lambda is_real: Model.single(working_dft(self.power, errors, is_real))
        )

    @cached_property
    def lags(self) -> Array:
        """The centred autocorrelation, which is the signal's own only if that was padded."""
        return centred_lags(self.given_power)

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

    def refine_and_judge(
        self, start: Start, may_be_dense: bool = False, checks_rivals: bool = True
    ) -> Result:
        """Fit a start to the bins, fit it again without any outliers, and return it judged.

        `may_be_dense` is as in `refine`. If `checks_rivals` is false, the caller must call
        `check_circle_rivals` on a result that it keeps.
        """
        bins, fit = self, self.refine(start, may_be_dense)
        for _ in range(_OUTLIER_REFITS):
            outlying = np.zeros_like(self.known)
            outlying[bins.known] = np.abs(fit.deviations) > _OUTLIER_DEVIATIONS
            kept = bins.known & ~outlying
            are_outliers_few = kept.sum() >= (1 - _MAX_OUTLIER_SHARE) * self.known.sum()
            if relative_residual(fit) <= EXACT or not (outlying.any() and are_outliers_few):
                break
            power = np.where(kept, self.power, np.nan)
            bins = Bins(power, self.errors, self.sparsity, self.method, self.deadline)
            fit = bins.refine(_start_of(fit), may_be_dense)
        result = judge_spectrum_fit(fit, bins.power, self.sparsity, self.method)
        result = self.check_circle_rivals(result) if checks_rivals else result
        outliers = self.known.sum() - bins.known.sum()
        if outliers and result.status != "failed":
            remark = f"{outliers} of the bins stood out, and were left out"
            return replace(result, message=f"{result.message}; {remark}")
        return result

    def check_answer_from_lags(self, found: Result, may_refine: bool) -> Result:
        """Judge on the bins an answer that came from their lags, as if the signal were padded.

        An exact fit to every bin keeps its verdict, unless it has a rival on the circle. Any other
        answer is fitted to the bins if `may_refine`. If not, it keeps its values, and its status
        can only get worse.
        """
        if not len(found.values):
            is_silent = not np.nansum(np.abs(self.power))
            if is_silent or found.status == "failed":
                return found
            return replace(found, status="failed", residual=1.0, message="no signal was found")
        if found.status != "failed" and power_residual(self.power, found.signal) <= EXACT:
            return self.check_circle_rivals(found)
        if may_refine:
            return self.refine_and_judge(self.start_from(found))
        if found.status == "failed":
            return found
        on_bins = self.judge_as_given(self.start_from(found))
        is_downgraded = found.status == "recovered" and on_bins.status != "recovered"
        is_worse = on_bins.status == "failed" or is_downgraded
        return replace(found, status=on_bins.status, message=on_bins.message) if is_worse else found

    def judge_as_given(self, spikes: Start) -> Result:
        """Return the result for spikes that are judged as they are, without a refit.

        This serves the published methods. They fit as if the noise were white, so the verdict takes
        it to be white too. `spikes` holds flat indices, and values in the data's units.
        """
        fit = self._build_model(spikes)
        fit = replace(fit, values=spikes[1] / np.sqrt(fit.data.scale))
        return self.judge(replace(fit, noise=np.array([np.mean(fit.residual**2), 0, 0, 0, 0])))

    def refine(self, start: Start, may_be_dense: bool = False) -> Model:
        """Return the best fit near a start, with a constant background only if the bins need one.

        The fit has no more spikes than the stated sparsity. Without one, it is kept as sparse as a
        fit to noisy bins must be; but if `may_be_dense`, it can have one spike more than the start.
        """
        if self.is_complex:
            start = start[0], start[1].astype(complex)
        most = int(self.known.sum() // _BINS_PER_SPIKE + 1)
        if may_be_dense:
            most = max(most, len(start[0]) + 1)
        most = self.sparsity or most
        plain = refine_spikes(self._build_model(start), most, self.deadline)
        if relative_residual(plain) <= EXACT:
            return plain
        with_background = plain.with_term("background", 1)
        if (darkest := plain.data.power.min()) > _HIGH_BACKGROUND_SHARE * plain.data.power.mean():
            # The plain fit has imitated so high a background with false spikes: start afresh.
            with_background = self._build_model(start, darkest)
        elif set(support_of(plain)) == set(start[0]) and not self.may_have_background(start):
            # The fit kept the start's support, and nothing points to a background.
            return drop_needless_spikes(plain)
        with_background = refine_spikes(with_background, most, self.deadline)
        if self._gain(plain, with_background) > DECISIVE_GAIN:
            # The background may only have led the fit out of a local minimum. So fit the same
            # spikes again without a background.
            refitted = refine_spikes(
                self._build_model(_start_of(with_background)), most, self.deadline
            )
            plain = min(plain, refitted, key=typical_variance)
        needs_background = (
            self._gain(plain, with_background) > DECISIVE_GAIN
            and len(with_background) > 1
            and relative_residual(plain) > EXACT
        )
        return drop_needless_spikes(with_background if needs_background else plain)

    def judge(self, fit: Model) -> Result:
        """Return the result for a fit to these bins, after the check for rivals on the circle."""
        return self.check_circle_rivals(
            judge_spectrum_fit(fit, self.power, self.sparsity, self.method)
        )

    def check_circle_rivals(self, result: Result) -> Result:
        """Return the result, as "ambiguous" if the circle gives it a rival that a line does not."""
        if result.status != "recovered":
            return result
        doubt = rival_on_circle(result, self.power.shape, self.deadline)
        return replace(result, status="ambiguous", message=doubt) if doubt else result

    def start_from(self, result: Result) -> Start:
        """Return the spikes of a result as a start: flat indices on this grid, and values."""
        places = result.support.reshape(len(result.values), -1)
        return np.asarray(np.ravel_multi_index(tuple(places.T), self.power.shape)), result.values

    def uneven_noise_gain(self, start: Start) -> float:
        """Return the chi-square by which noise that grows with the power beats white noise.

        Both are fitted to the residual that the start leaves.
        """
        fit = self._build_model(start).with_noise_refitted().with_noise_refitted()
        squares = fit.residual**2
        bounded = np.minimum(squares / fit.variance, _MAX_CHI_SQUARE_PER_BIN).mean()
        log_ratio = np.log(squares.mean() / typical_variance(fit) + 1e-300)
        return float(len(squares) / 2 * (log_ratio + 1 - bounded))

    def may_have_background(self, start: Start) -> bool:
        """Tell from two steps whether a background is worth a full fit, which it seldom is."""
        plain = gauss_newton_step(gauss_newton_step(self._build_model(start)))
        with_background = gauss_newton_step(gauss_newton_step(plain.with_term("background", 1)))
        ratio = (energy(plain.residual) + 1e-300) / (energy(with_background.residual) + 1e-300)
        return bool(self.known.sum() / 2 * np.log(ratio) > _PROMISING_GAIN)

    def _gain(self, before: Model, after: Model) -> float:
        """Return the chi-square that `after` gains over `before`.

        It must also fit better under the weights of `before`, so that a better model of the noise
        alone gains nothing.
        """
        misfits = [before.weights @ fit.residual**2 + 1e-300 for fit in (before, after)]
        ratio = min(typical_variance(before) / typical_variance(after), misfits[0] / misfits[1])
        return float(self.known.sum() / 2 * np.log(ratio))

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


def _start_of(fit: Model) -> Start:
    """Return the spikes of a fit as flat indices and values."""
    return support_of(fit), fit.values


def _saturated(power: Array) -> Array:
    """Return the mask of the bins that were clipped: several, but under a quarter, at the top.

    Even and odd bins each have their own top. A spectrum of even length that was rebuilt from lags
    lacks the middle lag, which moves its even bins one way and its odd bins the other.
    """
    is_odd = np.arange(power.shape[-1]) % 2 == 1
    tops = [np.nanmax(power, where=is_odd == side, initial=0) for side in (False, True)]
    top = power >= np.where(is_odd, tops[1], tops[0]) * (1 - _EQUAL_POWER_SHARE)
    return top & (_MIN_SATURATED_BINS <= top.sum() < power.size / 4)
