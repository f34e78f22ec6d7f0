"""Many sources: independent searches, each a numbered lane, until one ends in a convincing fit."""

import logging
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from ...numerics.arrays import Array, energy
from ...numerics.search.racing import in_order
from ...numerics.search.tempers import SETTINGS
from ...numerics.waves import peaks, unwrapped
from ..effort import Effort
from ..model.evidence import Evidence
from ..model.state import Model
from .completion import complete, finish
from .crowd import Crowd, crowd_of
from .rivals import is_rival
from .verdict import doubt_about_crowd, is_fading

# Iterations of the first lane and of the longest. Short ones soon try other guesses; long ones
# waste less on getting started.
_FIRST_LANE, _LONGEST_LANE = 150, 400
# Lanes that run before other cores are asked to help.
_ALONE = 2
# Lanes that look for a rival; each finds either answer about as often.
_RIVAL_LANES = 10
# Factors on the estimated count, lane by lane.
_COUNT_GUESSES = (1.0, 0.7, 1.3, 0.85, 0.55, 1.0, 1.7)
# One lane in this many tries the less likely kind of values, and the less likely setting.
_SECOND_KIND, _SECOND_SETTING = 5, 4
# Iterations between two looks at the map, which has settled if they correlate this well.
_LOOK, _SETTLED = 10, 0.88
# A wrong map that correlates this well will not move again.
_STUCK = 0.97
# A map's peaks are worth completing if they already have this many times the usual evidence.
_PROMISING = 1.5
# More peaks than sources are taken, since dropping one is cheaper than finding one.
_SPARE_PEAKS = 1.1
# The blur of the map, in cells, and the share of the highest that a peak needs.
_BLUR, _FAINT_PEAK = 0.4, 0.08

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Lane:
    """`found` has the fields of the lane's best model, without the bulk that all models share."""

    iterations: int
    found: dict[str, Any] | None = None
    is_convincing: bool = False


class Hunt:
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
        self.crowd: Crowd = crowd_of(single)

    def run(self, budget: float, first: int = 0) -> tuple[Model | None, int]:
        """The first convincing model or else the best, and the iterations, from lane `first`."""
        best, iterations, budget = None, 0, min(budget, self.effort.iterations)
        with closing(
            in_order(lambda i: self.lane(first + i), self.effort.workers, _ALONE)
        ) as lanes:
            for number, lane in enumerate(lanes, first + 1):
                iterations += lane.iterations
                log.info("search %d, %d iterations", number, iterations)
                if lane.found:
                    model = self._restored(lane)
                    if lane.is_convincing or best is None or model.cost < best.cost:
                        best = model
                if lane.is_convincing or iterations >= budget or self.deadline.passed:
                    break
        return best, iterations

    def lane(self, number: int) -> Lane:
        kind, sources = (
            self._kind(number),
            self.count or self.crowd.count * _COUNT_GUESSES[number % len(_COUNT_GUESSES)],
        )
        setting = SETTINGS[self._setting(kind, number)]
        rng = np.random.default_rng([self.effort.seed, number])
        search = setting.search(self.crowd.power, self.crowd.clarity, sources, kind, rng)
        length = min(_FIRST_LANE * (1 + number // 2), _LONGEST_LANE)
        last, done, best, tried = search.mean.copy(), 0, None, 0
        while done < length and not self.deadline.passed:
            image, done = search.run(_LOOK), done + _LOOK
            likeness = abs(np.vdot(image, last)) / np.sqrt(energy(image) * energy(last) + 1e-30)
            last = image
            if (likeness > _SETTLED and done >= 2 * tried) or done == length:
                tried = done
                model, is_convincing = self.conclude(self._rough(image, sources, kind))
                if is_convincing:
                    return Lane(done, _portable(model), True)
                best = model if best is None or model.cost < best.cost else best
                if likeness > _STUCK:
                    break
        return Lane(done, None if best is None else _portable(best))

    def rival_of(self, model: Model) -> Model | None:
        """Another end of the search that fits as well."""
        for number in range(_RIVAL_LANES):
            if (lane := self.lane(number)).is_convincing:
                other = self._restored(lane)
                if len(other) == len(model) and is_rival(other, model):
                    return other
        return None

    def _restored(self, lane: Lane) -> Model:
        assert lane.found is not None
        return replace(self.single.with_envelope(lane.found["pieces"]), **lane.found)

    def conclude(self, rough: Model, gate: float = _PROMISING) -> tuple[Model, bool]:
        """The best fit near a rough one, and whether it ends the hunt."""
        positive = self.values == "positive"
        model = rough.with_noise_refitted().with_noise_refitted()
        evidence = Evidence(model)
        if np.quantile(evidence.chi_squares, 0.75) < gate * evidence.threshold:
            return model, False
        model = complete(model, self.most, positive, self.deadline)
        if doubt_about_crowd(model) or len(model) >= self.most - 1:
            return model, False
        model = finish(model, positive, self.deadline)
        return model, not (doubt_about_crowd(model) or is_fading(model) or self.deadline.passed)

    def _kind(self, number: int) -> str:
        if not self.single.view.is_real:
            return "complex"
        if self.values == "positive":
            return "positive"
        usual = number % _SECOND_KIND != _SECOND_KIND - 1
        return "positive" if self.crowd.is_positive == usual else "real"

    def _setting(self, kind: str, number: int) -> str:
        if kind != "positive":
            return "signed"
        is_compact = self.crowd.is_compact != (number % _SECOND_SETTING == _SECOND_SETTING - 1)
        return "positive" if is_compact and self.crowd.power.ndim == 1 else "periodic"

    def _rough(self, image: Array, sources: float, kind: str) -> Model:
        """The map's peaks. A slight blur rounds them, so that their tops can be interpolated."""
        period, view = np.array(self.crowd.power.shape), self.single.view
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


def _portable(model: Model) -> dict[str, Any]:
    names = ("positions", "values", "pieces", "shape", "background", "noise")
    return {name: getattr(model, name) for name in names}
