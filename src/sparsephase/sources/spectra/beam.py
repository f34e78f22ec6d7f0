"""A beam search for a few sources, in samples whose instrument is simple or already known.

For each number of sources, the beam keeps the sets that fit best. Each of those has its neighbours
fitted: the sets with a new source at a peak of the difference map, with a source split in two, and
with one fewer. So the search also meets the rivals of its best set.

`plain_search` runs it under the plainest model, and `rival_sources` behind an answer's instrument.
"""

from math import prod

import numpy as np

from ...fitting.description_length import description_length
from ...fitting.model import Model
from ...numerics.arrays import Array, energy
from ...numerics.ideal_sources import Samples, Sets, joined
from ...numerics.waves import PIXELS_PER_CELL, peaks
from .task import Task

# The search looks at a sample of this many rows, which bounds its time.
_MAX_ROWS = 400
# A set has at most one unknown for this many rows. With fewer, wrong sets fit exactly.
_MIN_ROWS_PER_UNKNOWN = 1.4
# The peaks of the difference map at which a set gets a new source.
_PLACES_TRIED = 6
# The two halves of a split source start this many fringes apart along each axis.
_SPLIT_FRINGES = 0.3
# Steps of the fit that every new set gets, and that those which enter the beam get after that.
_FIRST_STEPS, FURTHER_STEPS = 4, 12
# A set that comes close is fitted in double precision, and makes these leaps if it is not exact.
_LEAPS = 30
# A set comes close if it leaves less than this share of the power's variation.
_CLOSE_SHARE = 1e-6
# Sets whose sources lie alike to within this many fringes are one set.
_SAME_SET_FRINGES = 0.03
# Such a set counts as new if it lowers the sum of squares by this factor.
_NEW_FIT_FACTOR = 2
# The search grows this many sources beyond its best set. While that leaves more than the share
# below, it grows on, since the first of many sources each explain too little to earn their price.
_SOURCES_BEYOND_BEST = 2
_FAR_OFF_SHARE = 0.02
# From this many rows for each source, they do earn it.
_AMPLE_ROWS_PER_SOURCE = 60


class Beam:
    """The search in `samples`, which has the rows of `model`, and starts from its first source.

    `sets` has, for each number of sources, the different sets that were met, the closest first.
    """

    def __init__(self, samples: Samples, model: Model, bends: Array, task: Task) -> None:
        data, self.task = model.data, task
        # A row is drawn with a chance in proportion to what it says about the fringes.
        lots = np.random.default_rng(0).exponential(size=len(data)) / (model.information + 1e-200)
        rows = np.sort(np.argsort(lots)[:_MAX_ROWS])
        self.samples, self.waves, self.widths = (
            samples.at(rows),
            data.waves.subset(rows),
            data.widths,
        )
        power, weights = self.samples.power, self.samples.root_weights
        self.exact_squares = energy(weights * data.rounding)
        variation = energy(weights * (power - np.average(power, weights=weights**2)))
        self.variation = max(variation, self.exact_squares)
        self.unknowns_per_source = len(self.widths) + (1 if data.is_real else 2)
        self.most = 1 + int((len(rows) / _MIN_ROWS_PER_UNKNOWN - 1) / self.unknowns_per_source)
        value = np.full((1, 1), np.linalg.norm(model.values), model.values.dtype)
        lone = Sets(0 * model.positions[None, :1], value, bends[None], np.zeros(1), np.zeros(1))
        self.sets = {1: self.samples.without_background().fitted(lone, FURTHER_STEPS)}
        self._expanded: set[tuple[int, int, float]] = set()

    def adopt(self, positions: Array, values: Array) -> None:
        """Fit the sources that another search found, and add them to the beam."""
        if 1 < len(values) <= self.most:
            self._admit(self.sets[1].with_sources(positions[None], values[None]), 1)

    def run(self, width: int, most: int) -> None:
        """Search on, with `width` sets of each size up to `most`, until no new set enters."""
        most = min(most, self.most)
        for _ in range(most):
            before, k = len(self._expanded), 1
            while k < min(most, self._largest_worth_trying()):
                self.expand(k, width, +1)
                k += 1
            best = self.best_size()
            for k in range(best + 1, max(best - 2, 2), -1):
                self.expand(k, width // 2, -1)
            if len(self._expanded) == before:
                break

    def climb(self) -> None:
        """Add a source to the best set, or drop one, for as long as that gives a better one."""
        best = 0
        while best != (best := self.best_size()):
            self.expand(best, 1, +1)
            if best > 2:
                self.expand(best, 1, -1)

    @property
    def is_exact(self) -> bool:
        """Whether the best set fits down to rounding."""
        return bool(self.sets[self.best_size()].squares[0] < self.exact_squares)

    def expand(self, k: int, width: int, change: int) -> None:
        """Fit the neighbours, with `change` more sources, of the best sets of `k` sources."""
        if k not in self.sets or k + change > self.most or self.task.deadline.passed:
            return
        keys = [(k, change, squares) for squares in self.sets[k].squares[:width]]
        parents = self.sets[k].at(np.flatnonzero([key not in self._expanded for key in keys]))
        self._expanded.update(keys)
        if len(parents.squares):
            starts = self._with_one_more(parents) if change > 0 else _with_one_fewer(parents)
            self._admit(self.samples.fitted(starts, _FIRST_STEPS), 2 * width)

    def scores(self, k: int) -> Array:
        """Return the criterion's score for each set of `k` sources, on the search's rows."""
        rows, unknowns = len(self.waves.f), 1 + (k - 1) * self.unknowns_per_source
        variances = np.maximum(self.sets[k].squares, self.exact_squares) / (rows - unknowns)
        places, shares = max(prod(self.waves.shape), k), np.log(variances * rows / self.variation)
        return np.array([description_length(rows, unknowns, each, places, k, 0) for each in shares])

    def best_size(self) -> int:
        """Return the number of sources of the set that the criterion prefers."""
        return min(self.sets, key=lambda k: self.scores(k)[0])

    def _largest_worth_trying(self) -> float:
        """Return the most sources to which the sets should grow."""
        best = self.best_size()
        squares = self.sets[best].squares[0]
        if self.is_exact:
            return best
        is_short = len(self.waves.f) < _AMPLE_ROWS_PER_SOURCE * max(self.sets)
        is_far_off = squares > _FAR_OFF_SHARE * self.variation
        return np.inf if is_far_off and is_short else best + _SOURCES_BEYOND_BEST

    def _admit(self, rough: Sets, count: int) -> None:
        """Fit the `count` best of some roughly fitted sets further, and add them to the beam."""
        k = rough.values.shape[1]
        sets = self.samples.fitted(self._distinct(rough).at(slice(count)), FURTHER_STEPS)
        is_close = sets.squares < _CLOSE_SHARE * self.variation
        if is_close.any():
            samples = self.samples.in_double_precision()
            close = samples.fitted(sets.at(is_close), FURTHER_STEPS)
            if close.squares.min() > self.exact_squares:
                close = samples.fitted(samples.leapt(close, _LEAPS), FURTHER_STEPS)
            sets = joined([close, sets.at(~is_close)])
        if self.task.positive:
            sets = sets._replace(values=sets.values * np.sign(sets.values[:, :1]))
            sets = sets.at(sets.values.min(axis=1) > 0)
        if len(sets.squares):
            self.sets[k] = self._distinct(sets, self.sets.get(k))

    def _with_one_more(self, parents: Sets) -> Sets:
        """Return each set with a source at each peak of its difference map, and with each split."""
        starts, k = [], parents.values.shape[1]
        for number, terms in enumerate(self.samples.difference_terms(parents)):
            positions, values = parents.positions[number], parents.values[number]
            image = self.waves.image(terms)
            image = image.real if np.isrealobj(values) else image
            heights = image.real if self.task.positive else np.abs(image)
            # The map of a lone source has each peak twice.
            places, pixels = peaks(heights, _PLACES_TRIED * (2 if k == 1 else 1))
            places = places / PIXELS_PER_CELL
            new = np.c_[np.tile(0.9 * values, (len(places), 1)), image[pixels]]
            if parents.squares[number] < _FAR_OFF_SHARE * self.variation or k == 1:
                places = np.r_[places, positions + _SPLIT_FRINGES / self.widths]
                new = np.r_[new, np.c_[values * (1 - 0.4 * np.eye(k)), 0.4 * values]]
            grown = np.concatenate([np.tile(positions, (len(new), 1, 1)), places[:, None]], axis=1)
            starts.append(parents.at(np.full(len(new), number)).with_sources(grown, new))
        return joined(starts)

    def _distinct(self, new: Sets, old: Sets | None = None) -> Sets:
        """Return the different sets among the `new` and the `old`, the closest fit first."""
        sets = new if old is None else joined([new, old])
        offsets = self.waves.wrapped(sets.positions[:, None] - sets.positions[:, :, None])
        # Each source's mean distance from the others tells sets apart, and ignores shift and flip.
        marks = np.sort(np.linalg.norm(offsets * self.widths, axis=3).mean(axis=2), axis=1)
        is_same = np.abs(marks - marks[:, None]).max(axis=2) < _SAME_SET_FRINGES
        is_new = np.arange(len(marks)) < len(new.squares)
        kept: list[int] = []
        for number in np.argsort(sets.squares * np.where(is_new, _NEW_FIT_FACTOR, 1)):
            if not is_same[number, kept].any():
                kept.append(number)
        sets = sets.at(np.array(kept, int))
        # Images of scattered frequencies reach only so far from the origin.
        middles = (sets.positions.min(axis=1) + sets.positions.max(axis=1))[:, None] / 2
        return sets._replace(positions=sets.positions - middles).at(np.argsort(sets.squares))


def _with_one_fewer(parents: Sets) -> Sets:
    """Return each set without each of its sources in turn."""
    others = ~np.eye(parents.values.shape[1], dtype=bool)
    return joined(
        [
            parents.with_sources(parents.positions[:, kept], parents.values[:, kept])
            for kept in others
        ]
    )
