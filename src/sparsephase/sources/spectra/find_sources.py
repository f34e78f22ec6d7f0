"""From a spectrum to a judged model: the order in which the searches propose their candidates.

`locating.locate_with_model` calls `locate_sources`, and converts its answer to the user's units.

1. A recording is first searched for echoes in its cepstrum.
2. If the data is plainly speckle, one restart of the search for many sources may settle it.
3. A narrow search under the plainest model (`plain_search`) may fit down to rounding.
4. If not, a few sources are sought behind an instrument (`instrument_search`).
5. The plain search is widened, and is also run under a Gaussian envelope.
6. If the best candidate has failed, or leaves more than noise, many sources are sought.

No search sets a status: `sources_verdict` judges all that they found.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...fitting.criterion import score
from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import SOURCE_MARGIN_CHI_SQUARE
from ...fitting.smooth_terms import allowed_levels
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import Array, energy
from ...numerics.cepstrum import find_echoes
from ...numerics.lags import squared
from ...signals.spectrum import Spectrum
from . import many_sources
from .choice import best_of
from .instrument_search import find_few
from .lag_scan import max_envelope_pieces
from .objections import leaves_only_noise, objection
from .plain_search import PlainSearch
from .readings import readings_to_try
from .sources_verdict import JudgedModel, judge
from .stepwise import improve_stepwise
from .task import MAX_FEW_SOURCES, MAX_PLAIN_SOURCES, Task

# The sets of each size that the plain search keeps: at first, then, and while nothing fits.
_NARROW, _WIDE, _WIDEST = 2, 6, 16
# The most sources of the narrow search.
_MAX_NARROW_SOURCES = 4
# The most sources that the plain search takes over from another.
_MAX_ADOPTED_SOURCES = 2 * MAX_PLAIN_SOURCES
# With fewer rows than this, the wide search always runs.
_FEW_ROWS = 200
# With fewer than this, the widest does. Wrong sources then leave what looks like noise.
_FEWEST_ROWS = 50
# The most pieces of the envelope that stands for the spectrum of a recorded sound.
_MAX_PIECES_OVER_ECHOES = 4 * MAX_FEW_SOURCES


def locate_sources(spectrum: Spectrum, task: Task) -> JudgedModel:
    """Find and judge the sources of a spectrum.

    The result always holds a model, in working units: after a failure, it is the closest fit.
    """
    readings = readings_to_try(spectrum, task)
    if spectrum.is_recording and (echoes := _fit_echoes(spectrum.power, readings[0], task)):
        return judge([], task, echoes)
    found = _Candidates(readings, task)
    found.search()
    solution = judge(found.models, task)
    return replace(solution, iterations=found.iterations, strongest_lag=found.strongest_lag)


class _Candidates:
    """The `models` that the searches have proposed, and the `iterations` spent on many sources."""

    def __init__(self, readings: list[WorkingSpectrum], task: Task) -> None:
        self.readings, self.task, self.iterations = readings, task, 0
        self.models: list[Model] = []
        self.strongest_lag: Array | None = None
        self.flat = [PlainSearch(Model.plain(data), task) for data in readings]
        self.best = self.flat[0].single

    @cached_property
    def gaussian(self) -> list[PlainSearch]:
        """The plain searches under a Gaussian envelope. There are none if the envelope is given."""
        readings = self.readings if self.readings[0].envelope is None else []
        return [PlainSearch(Model.plain(data, 0), self.task) for data in readings]

    def search(self) -> None:
        """Take steps 2 to 6 of the module's docstring."""
        is_many = self._try_many_first()
        for search in [] if is_many else self.flat:
            if not self.best.is_exact:
                search.beam.run(_NARROW, _MAX_NARROW_SOURCES)
                self._add(*search.finalists() if search.beam.is_exact else [])
        if self.models and (is_many or self.best.is_exact):
            return
        few = find_few(self.readings, self.task)
        self._add(*few.models)
        self.strongest_lag = few.strongest_lag
        if not is_many:
            self._widen()
        for many, iterations in many_sources.after_a_few(self.readings, few, self.best, self.task):
            self._add(many, iterations=iterations)
        # Smooth terms can hide that one of these sources is two, and the beam stops at a dozen.
        best = self.best
        is_open = best.has_noise_law or (len(best) >= MAX_PLAIN_SOURCES and not best.is_exact)
        if is_open and _MAX_NARROW_SOURCES < len(best) <= _MAX_ADOPTED_SOURCES:
            for search in self.flat + self.gaussian:
                search.adopt(best)
                search.beam.climb()
                self._add(*search.finalists(score(best)))

    def _try_many_first(self) -> bool:
        """Take step 2, and say whether the sources are known to be too many for a plain search."""
        for data in self.readings:
            many, iterations = many_sources.at_first_try(data, self.task)
            self._add(many, iterations=iterations)
            if not iterations:  # the data is no speckle
                break
        # Many sources can imitate a few, but only with no more than two bright ones for each.
        bright = min(map(_effective_count, self.models), default=0)
        return max(self.task.count or 0, bright / 2) > MAX_PLAIN_SOURCES

    def _add(self, *models: Model | None, iterations: int = 0) -> None:
        new = [model for model in models if model]
        if new:
            self.best = best_of([self.best, *new] if self.models else new, self.task)
        self.models += new
        self.iterations += iterations

    def _is_settled(self) -> bool:
        """Say whether the best candidate leaves only noise."""
        best = self.best
        return leaves_only_noise(best) and not objection(best, self.task)

    def _search_plain(self, searches: list[PlainSearch], width: int, most: int) -> None:
        """Run these searches in turn, each from the best candidate too, until one fits exactly."""
        for search in searches:
            if not self.best.is_exact:
                if len(self.best) <= _MAX_ADOPTED_SOURCES:
                    search.adopt(self.best)
                search.beam.run(width, most)
                self._add(*search.finalists(score(self.best)))

    def _widen(self) -> None:
        """Widen the plain search while the best candidate could be hiding sources."""
        task = self.task
        for search in self.flat:
            self._add(*search.finalists(score(self.best)))
        # Smooth terms and noise can absorb the fringes of several sources only if rows are few.
        if len(self.readings[0]) < _FEW_ROWS or len(self.best) > _MAX_NARROW_SOURCES:
            width = _WIDEST if len(self.readings[0]) < _FEWEST_ROWS else _WIDE
            self._search_plain(self.flat, width, MAX_PLAIN_SOURCES)
        # Several sources under a flat envelope may be fewer under a Gaussian.
        if len(self.best) > _MAX_NARROW_SOURCES and self.best.is_plain:
            self._search_plain(self.gaussian, _NARROW, len(self.best) - 1)
        for width in (_NARROW, _WIDE, _WIDEST):
            # Real instruments leave more than noise, and no wider search would mend that.
            is_instrument = (
                width > _NARROW and self.best.has_noise_law and not objection(self.best, task)
            )
            if not (self._is_settled() or is_instrument):
                self._search_plain(self.flat + self.gaussian, width, MAX_PLAIN_SOURCES)
        best = self.best
        if not (best.has_noise_law or best.is_exact) and len(best) > 1:
            self._add(improve_stepwise(_behind_an_instrument(best, task), task))


def _effective_count(model: Model) -> float:
    """Return the number of sources, in which a faint one counts for little."""
    return energy(model.values) ** 2 / energy(squared(model.values))


def _behind_an_instrument(plain: Model, task: Task) -> Model:
    """Refit a plain model under a law of noise and at least a Gaussian envelope."""
    return fit(replace(plain.with_term("envelope", 0), has_noise_law=True), task.deadline)


def _fit_echoes(power: Array, data: WorkingSpectrum, task: Task) -> Model | None:
    """Fit a recording as its direct sound, taken to come first, and the echoes in its cepstrum.

    Returns None if no echo stands out, or if the number of sources is not the stated one.
    """
    threshold = 2 * np.log(len(power)) + SOURCE_MARGIN_CHI_SQUARE
    delays, gains = find_echoes(power, threshold, MAX_FEW_SOURCES)
    if not len(gains):
        return None
    positions = np.r_[0, delays][:, None] * data.waves.shape[0] / len(power)
    shortest_delay = positions[1:].min(axis=0)
    max_pieces = min(max_envelope_pieces(data, shortest_delay), _MAX_PIECES_OVER_ECHOES)
    single = Model.single(data, max(n for n in allowed_levels(data, "envelope") if n <= max_pieces))
    model = fit(single.with_sources(positions, np.r_[1, gains]), task.deadline, steps=6)
    return model if task.count in (None, len(model)) else None
