"""Many sources: numbered restarts of the search, until one ends in a convincing fit."""

from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.smooth import Term
from ...numerics.arrays import Array
from ...numerics.search.multistart import Effort, Restart, best_of, in_order
from ...numerics.search.tuned import TUNED, search_of
from ...numerics.waves import peaks, unwrapped
from .completion import complete, finish
from .patterson import Patterson, patterson_of
from .rivals import is_rival
from .verdict import doubt_about_many, is_fading

# Iterations of the first restart and of the longest. Short ones soon try other guesses; long ones
# waste less on getting started.
_FIRST_RESTART, _LONGEST_RESTART = 150, 400
# Restarts that run before other cores are asked to help.
_ALONE = 2
# Restarts that look for a rival; each finds either answer about as often.
_RIVAL_RESTARTS = 10
# Factors on the estimated count, restart by restart.
_COUNT_GUESSES = (1.0, 0.7, 1.3, 0.85, 0.55, 1.0, 1.7)
# One restart in this many tries the less likely kind of values, and the less likely setting.
_SECOND_KIND, _SECOND_SETTING = 5, 4
# Iterations between two looks at the map, which has settled if they correlate this well.
_LOOK, _SETTLED = 10, 0.88
# A wrong map that correlates this well will not move again.
_STUCK = 0.97
# A map's peaks are worth completing if they already have this many times the usual residuals.
_PROMISING = 1.5
# More peaks than sources are taken, since dropping one is cheaper than finding one.
_SPARE_PEAKS = 1.1
# The blur of the map, in cells, and the share of the highest that a peak needs.
_BLUR, _FAINT_PEAK = 0.4, 0.08

# A model without the bulk that all models share, as it passes between processes.
Fields = dict[str, Any]


class Multistart:
    """The search for at most `most` sources under the envelope of `single`."""

    def __init__(
        self,
        single: Model,
        count: int | None,
        values: str | None,
        effort: Effort,
        most: float,
    ) -> None:
        self.single, self.count, self.values = single, count, values
        self.effort, self.deadline, self.most = effort, effort.deadline, most

    @cached_property
    def patterson(self) -> Patterson:
        return patterson_of(self.single)

    def run(self, budget: float, first: int = 0) -> tuple[Model | None, int]:
        """The first convincing model or else the best, and the iterations, from restart `first`."""
        with closing(
            in_order(lambda i: self.restart(first + i), self.effort.workers, _ALONE)
        ) as restarts:
            best = best_of(restarts, self.deadline, min(budget, self.effort.iterations))
        return self._restored(best) if best.found else None, best.iterations

    def restart(self, number: int) -> Restart[Fields]:
        kind, sources = (
            self._kind(number),
            self.count or self.patterson.count * _COUNT_GUESSES[number % len(_COUNT_GUESSES)],
        )
        rng = np.random.default_rng([self.effort.seed, number])
        search = search_of(
            TUNED[self._setting(kind, number)],
            self.patterson.power,
            self.patterson.wiener,
            sources,
            kind,
            rng,
        )
        length = min(_FIRST_RESTART * (1 + number // 2), _LONGEST_RESTART)
        done, best, tried = 0, None, 0
        for done, image, likeness in search.maps(_LOOK, length):
            if self.deadline.passed:
                break
            if (likeness > _SETTLED and done >= 2 * tried) or done == length:
                tried = done
                model, is_convincing = self.conclude(self._rough(image, sources, kind))
                if is_convincing:
                    return Restart(_portable(model), True, model.bic, done)
                best = model if best is None or model.bic < best.bic else best
                if likeness > _STUCK:
                    break
        if best is None:
            return Restart(iterations=done)
        return Restart(_portable(best), False, best.bic, done)

    def rival_of(self, model: Model) -> Model | None:
        """Another end of the search that fits as well."""
        for number in range(_RIVAL_RESTARTS):
            if (restart := self.restart(number)).is_accepted:
                other = self._restored(restart)
                if len(other) == len(model) and is_rival(other, model):
                    return other
        return None

    def _restored(self, restart: Restart[Fields]) -> Model:
        assert restart.found is not None
        fields, view = restart.found, self.single.view
        terms = {
            name: Term.zero(view, name, level, band).at(coefficients)
            for name, (level, band, coefficients) in fields["terms"].items()
        }
        return replace(self.single, **fields | {"terms": terms})

    def conclude(self, rough: Model, gate: float = _PROMISING) -> tuple[Model, bool]:
        """The best fit near a rough one, and whether it ends the multistart."""
        positive = self.values == "positive"
        model = rough.with_noise_refitted().with_noise_refitted()
        residuals = residuals_of(model)
        if np.quantile(residuals.chi_squares, 0.75) < gate * residuals.threshold:
            return model, False
        model = complete(model, self.most, positive, self.deadline)
        if doubt_about_many(model) or len(model) >= self.most - 1:
            return model, False
        model = finish(model, positive, self.deadline)
        return model, not (doubt_about_many(model) or is_fading(model) or self.deadline.passed)

    def _kind(self, number: int) -> str:
        if not self.single.view.is_real:
            return "complex"
        if self.values == "positive":
            return "positive"
        usual = number % _SECOND_KIND != _SECOND_KIND - 1
        return "positive" if self.patterson.is_positive == usual else "real"

    def _setting(self, kind: str, number: int) -> str:
        if kind != "positive":
            return "signed"
        is_compact = self.patterson.is_compact != (number % _SECOND_SETTING == _SECOND_SETTING - 1)
        return "positive" if is_compact and self.patterson.power.ndim == 1 else "periodic"

    def _rough(self, image: Array, sources: float, kind: str) -> Model:
        """The map's peaks. A slight blur rounds them, so that their tops can be interpolated."""
        period, view = np.array(self.patterson.power.shape), self.single.view
        pixels_a_cell = image.shape / period
        smooth = ndimage.gaussian_filter(image, _BLUR * pixels_a_cell, mode="wrap")
        most = min(int(_SPARE_PEAKS * sources) + 2, len(view) // 8 + 1, self.most)
        heights = smooth if kind == "positive" else np.abs(smooth)
        places, pixels = peaks(heights, int(most), _FAINT_PEAK * heights.max())
        if not len(places):
            return self.single
        positions = unwrapped(places / pixels_a_cell, period)
        values = smooth[pixels].astype(self.single.values.dtype)
        return self.single.with_sources(positions - positions.max(axis=0) / 2, values)


def _portable(model: Model) -> Fields:
    terms = {name: (t.level, t.band, t.coefficients) for name, t in model.terms.items()}
    return {
        "positions": model.positions,
        "values": model.values,
        "noise": model.noise,
        "terms": terms,
    }
