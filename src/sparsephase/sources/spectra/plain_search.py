"""Find a few sources under the plainest model: white noise, and at most a constant background.

    power(f) = envelope(f) |sum_j value_j exp(-2πi f·position_j)|² + background

The envelope is the given one, or else flat or Gaussian. Nothing in this model can absorb a source
that the search has missed. The search is a `Beam`, which `find_sources` widens step by step.
"""

from dataclasses import replace
from math import inf

import numpy as np

from ...fitting.criterion import score
from ...fitting.model import Model
from ...fitting.smooth_terms import Term
from ...numerics.arrays import Array
from ...numerics.ideal_sources import Samples, Sets, joined
from .beam import FURTHER_STEPS, Beam
from .conversion import sources_in
from .task import Task

# The sets of each size that go to the judge.
_FINALISTS = 3
# They must score within this of the best set. A fit to all the rows may change the order.
_FINALIST_MARGIN = 40


class PlainSearch:
    """The search on the rows of `single`, a `Model.plain`, under its kind of envelope."""

    def __init__(self, single: Model, task: Task) -> None:
        self.single, self.task, data = single, task, single.data
        root_weights = np.sqrt(data.repeats / (1.0 if data.variance is None else data.variance))
        envelope = single.terms["envelope"]
        self.samples = Samples(
            data.waves.f,
            data.power,
            np.ones(len(data)) if data.envelope is None else data.envelope,
            root_weights / root_weights.max(),
            envelope.columns[:, 1:],  # the values take the place of the constant
            # A background is negative only if some measured power is, and not much more so.
            (2 * min(data.power.min(), 0.0), np.inf),
        )
        self.beam = Beam(self.samples, single, envelope.coefficients[1:], task)
        self._handed_over: set[float] = set()

    def adopt(self, model: Model) -> None:
        """Add the sources of any model of the spectrum to the beam."""
        positions, values = sources_in(model, self.single.data)
        self.beam.adopt(
            positions, values * np.sqrt(model.envelope.sum() / self.single.envelope.sum())
        )

    def finalists(self, to_beat: float = inf) -> list[Model]:
        """Return the beam's best sets as models, if they come near the score `to_beat`.

        No set is returned twice.
        """
        beam, models = self.beam, []
        best = beam.best_size()
        for k in sorted({best - 1, best, best + 1, self.task.count or best} & set(beam.sets)):
            limit = beam.scores(k if k == self.task.count else best)[0] + _FINALIST_MARGIN
            sets = beam.sets[k].at(np.flatnonzero(beam.scores(k) < limit)[:_FINALISTS])
            sets = sets.at(np.flatnonzero([each not in self._handed_over for each in sets.squares]))
            if len(sets.squares) and self._is_near(sets, to_beat):
                self._handed_over.update(sets.squares)
                models += self._fitted_to_all_rows(sets)
        return models

    def _is_near(self, sets: Sets, to_beat: float) -> bool:
        """Say whether the first of the sets could reach this score, once fitted to all the rows."""
        first = self._as_model(*(part[0] for part in sets[:-1]))
        return score(first) < to_beat + _FINALIST_MARGIN + len(first.data) / 2

    def _fitted_to_all_rows(self, sets: Sets) -> list[Model]:
        """Return a model of each set without a background, and one with."""
        samples = self.samples.in_double_precision()
        if sets.values.shape[1] > 1:
            sets = samples.fitted(sets, FURTHER_STEPS)
        without = samples.without_background().fitted(sets, 2 * FURTHER_STEPS)
        fits = joined([without, sets.at(sets.backgrounds != 0)])
        return [self._as_model(*each) for each in zip(*fits[:-1], strict=True)]

    def _as_model(self, positions: Array, values: Array, bends: Array, background: float) -> Model:
        single, data = self.single, self.single.data
        envelope, level = single.terms["envelope"], int(background != 0)
        terms = single.terms | {
            "envelope": envelope.at(np.r_[0.0, bends][: len(envelope.coefficients)]),
            "background": Term.zero(data, "background", level, data.band).at(
                np.full(level, background)
            ),
        }
        return replace(single, positions=positions, values=values, terms=terms).with_white_noise()
