"""The routes from a spectrum to a signal, cheapest first: bins can be missing, and the DFT short.

A start is a rough signal on the periodic grid, as flat indices and values.
"""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from itertools import chain, count, islice

import numpy as np

from ..fitting.model import Model
from ..fitting.working_spectrum import working_dft
from ..numerics import fft
from ..numerics.arrays import Array, energy
from ..numerics.dual_space import TUNED, search_of
from ..numerics.iteration import Deadline
from ..numerics.waves import mirrored
from ..paper.problem import EXACT
from ..signals.autocorrelation import two_sided
from ..signals.spectrum import Spectrum, centred_lags
from .result import Result
from .spectrum_fit import refine, relative_residual, result_of, spread

# Iterations of the sparse search where bins are missing, and where the lags have their turn too;
# but no more than this many times a bin, or else this few.
_WITH_GAPS, _WITHOUT_GAPS, _WORK, _FEWEST = 30_000, 6000, 1.5e8, 60
_EXTENDED_STARTS = 4
# A start is worth refining if its magnitudes correlate this well with the data's, and better
# than all but this many of those that were refined in vain.
_PROMISING, _TRIES = 0.6, 3
# Equal bins at the top, if they are this many, were clipped.
_SATURATED = 7
# The chi-square that uneven noise, or a background, must gain to be believed.
_DECISIVE = 30.0
# Complex values make the two halves differ by more than this share of what they have in common.
_LOPSIDED = 0.4

log = logging.getLogger(__name__)

Start = tuple[Array, Array]
# Iterations of a search, and between two looks at its map, which has settled at this likeness.
_RESTART, _LOOK, _SETTLED = 240, 20, 0.9
# The shares of the grid that are guessed to hold a spike, restart by restart.
_DENSITIES = (0.025, 0.035, 0.018, 0.05, 0.03, 0.08)
# Grids below this size can hold as many spikes as it does.
_SMALL_GRID = 200
# In the map, speckle counts up to this many times the mean.
_BRIGHTEST = 12.0
# Hybrid input-output: its feedback, the iterations between two looks, the looks of one start,
# and the misfit of the magnitudes at which it has found the object.
_FEEDBACK, _STRETCH, _STRETCHES, _FOUND = 0.9, 100, 20, 0.05


class Bins:
    """A whole DFT, scaled to mean 1, and the ways of fitting spikes to it."""

    def __init__(
        self,
        power: Array,
        errors: Array | None,
        sparsity: int | None,
        method: str,
        deadline: Deadline,
    ) -> None:
        power = np.where(_saturated(power), np.nan, power)
        self.power, self.known = power / (np.nanmean(np.abs(power)) or 1.0), ~np.isnan(power)
        self.single = cache(lambda is_real: Model.single(working_dft(power, errors, is_real)))
        self.sparsity, self.method, self.deadline = sparsity, method, deadline

    def searched(self, seed: int) -> Iterator[Result]:
        rng, size, is_complex = np.random.default_rng(seed), self.power.size, self._is_complex()
        iterations = min(
            _WITHOUT_GAPS if self.known.all() else _WITH_GAPS, max(_WORK / size, _FEWEST)
        )
        starts = sparse_starts(self.power, is_complex, iterations, rng, self.deadline)
        if self.power.ndim > 1 and not is_complex and self._may_be_positive():
            extended = extended_starts(self.power, _EXTENDED_STARTS, rng, self.deadline)
            starts = chain(islice(starts, 2), extended, starts)
        tried = [_PROMISING] * _TRIES
        for number, start in enumerate(starts, 1):
            log.info("search %d in the spectrum", number)
            if len(start[0]) and (likeness := self._likeness(start)) > tried[0]:
                tried = sorted([likeness, *tried[1:]])
                yield self.finished(start)

    def finished(self, start: Start) -> Result:
        """Refine it, and take a background only if that is needed."""
        plain = self.refined(start)
        if relative_residual(plain) > EXACT:
            lifted = refine(plain.with_term("background", 1), self._most(), self.deadline)
            gained = self.known.sum() / 2 * np.log(spread(plain) / spread(lifted))
            if gained > _DECISIVE and len(lifted) > 1:
                return self.result(lifted)
        return self.result(plain)

    def refined(self, start: Start) -> Model:
        return refine(self.start(start), self._most(), self.deadline)

    def start(self, start: Start) -> Model:
        positions = np.transpose(np.unravel_index(start[0], self.power.shape))
        single = self.single(np.isrealobj(start[1]))
        fit = replace(
            single, positions=positions, values=start[1], noise=np.array([1.0, 1, 0, 0, 0])
        )
        gain = fit.data.power.sum() / (energy(fit.field) or 1.0)
        return replace(fit, values=fit.values * np.sqrt(abs(gain)))

    def start_from(self, result: Result) -> Start:
        places = result.support.reshape(len(result.values), -1)
        return np.asarray(np.ravel_multi_index(tuple(places.T), self.power.shape)), result.values

    def result(self, fit: Model) -> Result:
        return result_of(fit, self.sparsity, self.method)

    def unevenness(self, start: Start) -> float:
        """The chi-square that noise which follows the power gains over white noise."""
        fit = self.start(start).with_noise_refitted().with_noise_refitted()
        squares = fit.residual**2
        bounded = np.minimum(squares / fit.variance, 36).mean()
        return float(
            len(squares) / 2 * (np.log(squares.mean() / spread(fit) + 1e-300) + 1 - bounded)
        )

    def _most(self) -> int:
        return self.sparsity or int(self.known.sum() // 5 + 1)

    def _likeness(self, start: Start) -> float:
        fit = self.start(start)
        both = np.stack([np.abs(fit.field), np.sqrt(np.maximum(fit.data.power, 0))])
        both -= both.mean(axis=1, keepdims=True)
        return float(both[0] @ both[1] / (np.sqrt(energy(both[0]) * energy(both[1])) or 1.0))

    def _is_complex(self) -> bool:
        odd, even = (
            np.nan_to_num(self.power - 1 + sign * mirrored(self.power - 1)) for sign in (-1, 1)
        )
        return energy(odd) > _LOPSIDED * energy(even) or bool(
            self.known.all() and np.iscomplexobj(centred_lags(self.power))
        )

    def _may_be_positive(self) -> bool:
        """A positive image is brightest at frequency 0."""
        return bool(not self.known.flat[0] or self.power.flat[0] >= 0.5 * np.nanmax(self.power))


def _saturated(power: Array) -> Array:
    """Lags lose the middle one of an even DFT, which sets its even and odd bins a little apart."""
    is_odd = np.arange(power.shape[-1]) % 2 == 1
    tops = [np.nanmax(power, where=is_odd == side, initial=0) for side in (False, True)]
    top = power >= np.where(is_odd, tops[1], tops[0]) * (1 - 1e-9)
    return top & (_SATURATED <= top.sum() < power.size / 4)


def reweighed(result: Result, lags: Array, sparsity: int | None, deadline: Deadline) -> Result:
    """Fit a noisy answer again in the spectrum, if the noise is uneven there, as photons' is.

    White noise on the lags has an even spectrum, and leaves the answer as it is. The DFT behind the
    lags had an odd length or an even one, and only the right one shows the noise sharply.
    """
    centred = two_sided(lags) if lags.ndim == 1 else lags
    spectra = [fft.fftn(fft.ifftshift(np.pad(centred, (extra, 0)))).real for extra in (0, 1)]
    options = [Bins(power, None, sparsity, result.method, deadline) for power in spectra]
    gains = [bins.unevenness(bins.start_from(result)) for bins in options]
    clipped = [bins for bins in options if not bins.known.all()]
    if max(gains) < _DECISIVE and not clipped:
        return result
    bins = clipped[0] if clipped else options[int(np.argmax(gains))]
    refitted = bins.result(bins.refined(bins.start_from(result)))
    is_sound = refitted.status != "failed" and refitted.signal.shape == result.signal.shape
    return refitted if is_sound else result


def results(
    spectrum: Spectrum,
    by_lags: Callable[[Array, bool], Result],
    sparsity: int | None,
    seed: int,
    deadline: Deadline,
) -> Iterator[Result]:
    """`by_lags(centred lags, thorough)` is `auto`, which needs every bin and a long DFT."""
    power, errors = on_the_grid(spectrum)
    bins, lags = Bins(power, errors, sparsity, "auto", deadline), centred_lags(power)
    is_whole = not np.isnan(power).any()
    if power.ndim < 3:
        closest = by_lags(lags, False)
        if is_whole and (bins.known.all() or closest.residual <= EXACT):
            yield closest
        if len(closest.values):
            yield bins.finished(bins.start_from(closest))
    yield from bins.searched(seed)
    if is_whole and power.ndim < 3:
        yield by_lags(lags, True)


def on_the_grid(spectrum: Spectrum) -> tuple[Array, Array | None]:
    """The power and its errors as whole DFTs, without the envelope."""
    given = spectrum.envelope
    envelope = 1.0 if given is None else np.where(given > 0, given, np.nan)
    arrays = [
        None if each is None else each / envelope for each in (spectrum.power, spectrum.errors)
    ]
    if spectrum.frequencies is None:
        return spectrum.power / envelope, arrays[1]
    f = spectrum.frequencies[:, 0]
    step = np.diff(np.unique(f)).min(initial=np.inf)
    size = round(1 / step) if step * len(f) > 1 / 8 else 0
    index = np.rint(f * size).astype(int)
    if spectrum.frequencies.shape[1] > 1 or size < 2 or np.abs(f * size - index).max() > 0.01:
        raise ValueError(
            "recover needs the bins of a DFT, in cycles a sample: use locate for other frequencies"
        )
    whole = np.full((2, size), np.nan)
    whole[:, index % size] = [np.ones(len(f)) if each is None else each for each in arrays]
    if index.min() >= 0 and 2 * index.max() <= size:  # the half of a real signal's
        whole = np.stack([np.where(np.isnan(each), mirrored(each), each) for each in whole])
    return whole[0], None if spectrum.errors is None else whole[1]


def sparse_starts(
    power: Array, is_complex: bool, iterations: float, rng: np.random.Generator, deadline: Deadline
) -> Iterator[Start]:
    """`power` has mean 1, and NaN where unmeasured."""
    flat = np.clip(power - max(np.nanmin(power), 0), 0, _BRIGHTEST)
    flat = flat / (np.nanmean(flat) or 1.0)
    for restart in count():
        kind = "complex" if is_complex else ("positive", "real", "real")[restart % 3]
        parameters = replace(
            TUNED["positive" if kind == "positive" else "signed"], taper=0, fineness=1
        )
        guess = _DENSITIES[restart // 3 % len(_DENSITIES)] * max(power.size, _SMALL_GRID)
        search = search_of(parameters, flat, 1.0, guess, kind, rng)
        for done, image, likeness in search.maps(_LOOK, _RESTART):
            if deadline.passed:
                return
            if likeness > _SETTLED or done >= min(iterations, _RESTART):
                yield _clear_entries(image, 0.05)
                break
        if (iterations := iterations - done) <= 0:
            return


def extended_starts(
    power: Array, starts: int, rng: np.random.Generator, deadline: Deadline
) -> Iterator[Start]:
    """Fienup's hybrid input-output, for a positive image within half the grid along each axis."""
    shape, frame = power.shape, tuple(slice((size + 1) // 2) for size in power.shape)
    amplitudes = np.sqrt(np.maximum(power, 0))[..., : shape[-1] // 2 + 1].astype(np.float32)
    known, inside = ~np.isnan(amplitudes), np.zeros(shape, bool)
    amplitudes, inside[frame] = np.nan_to_num(amplitudes), True

    def projected(image: Array) -> Array:
        spectrum = fft.rfftn(image)
        return fft.irfftn(
            spectrum * np.where(known, amplitudes / (np.abs(spectrum) + 1e-20), 1), shape
        )

    for _ in range(starts):
        state, best, least = rng.random(shape, np.float32) * inside, None, np.inf
        for _ in range(_STRETCHES):
            for _ in range(_STRETCH):
                image = projected(state)
                state = np.where(inside & (image > 0), image, state - _FEEDBACK * image)
            image = np.maximum(image, 0) * inside
            for _ in range(_STRETCH // 10):  # error reduction calms it
                image = np.maximum(projected(image), 0) * inside
            misfit = np.sqrt(energy(projected(image) - image) / (energy(image) or 1.0))
            if misfit < least:
                best, least = image, misfit
            if deadline.passed:
                return
            if least < _FOUND / 20:
                break
        if best is not None and least < _FOUND:
            yield _clear_entries(best, least)


def _clear_entries(image: Array, share: float) -> Start:
    image = image.ravel().astype(complex if np.iscomplexobj(image) else float)
    support = np.flatnonzero(np.abs(image) > share * np.abs(image).max())
    return support, image[support]
