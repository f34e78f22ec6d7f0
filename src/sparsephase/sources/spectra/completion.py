"""From a rough set of many sources to the best fit near it: fit, drop, add, and again.

`speckle_search` brings the peaks of its map here, of which some are false and others missing.
`complete` adds sources where the residual's difference map peaks, and drops those that the data
does not support. If the result is promising, `finish` fits it to convergence.
"""

from dataclasses import replace

import numpy as np

from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import Residuals, residuals_of
from ...fitting.smooth_terms import allowed_levels
from ...numerics.arrays import Array
from ...numerics.iteration import Deadline, Rounds
from .task import MIN_AMPLITUDE_SHARE

# The most rounds of fitting, dropping and adding, which bounds the time spent on a wrong start.
_MAX_ROUNDS = 40
# Steps of the fit in each round. More would polish a set that is about to change.
_STEPS_PER_ROUND = 2
# The rounds end after this many in a row that lower Schwarz's criterion by less than 1 a source.
_PATIENCE_ROUNDS = 2
# During the rounds, a source needs only this share of the usual significance, since those that are
# still missing hide the weak ones.
_LENIENT_SHARE_OF_THRESHOLD = 0.5
# A round adds at most this share of the sources that there are, and one more. A higher share needs
# fewer rounds, and lets in more false sources.
_MAX_GROWTH_SHARE = 0.3
# The rounds are repeated without the sources below each of these shares of a typical amplitude.
_FAINT_SHARES = (0.3, 0.1)
# Sources closer than this many cells are merged into one.
_MERGE_CELLS = 0.6
# The fewest rows for each unknown. With fewer, wrong sources fit as well as right ones.
_MIN_ROWS_PER_UNKNOWN = 2.5
# An envelope's faults show in this many of the residual's rings, those of the shortest lags.
_ENVELOPE_RINGS = 6
# A more flexible envelope is tried if one of them is above this level. White noise has 1.
_MAX_ENVELOPE_RING_LEVEL = 2


def complete(model: Model, positive: bool, deadline: Deadline) -> Model:
    """Add the missing sources and drop the false ones. With `positive`, none may be negative.

    Faint sources can make up for each other's errors, as those in the long tail of a reflected root
    do, so that none can be dropped alone. The rounds are therefore repeated without all the faint
    ones, and the best result by Schwarz's criterion is returned.
    """
    model = _drop_and_add(model, positive, deadline)
    for share in _FAINT_SHARES:
        amplitudes = np.abs(model.values)
        # Each source counts by its energy, so that a long faint tail does not lower this.
        typical = np.sqrt(np.sum(amplitudes**4) / np.sum(amplitudes**2))
        is_strong = amplitudes > share * typical
        if not is_strong.all():
            other = _drop_and_add(model.with_only(is_strong), positive, deadline)
            model = min(model, other, key=lambda each: each.bic)
    return model


def finish(model: Model, positive: bool, deadline: Deadline) -> Model:
    """Fit a completed model to convergence, and keep only the fully significant sources.

    The envelope is made more flexible while the shortest lags ask for that and the fit gains.
    """
    model = fit(model, deadline)
    for pieces in allowed_levels(model.data, "envelope"):
        if pieces <= model.level("envelope"):
            continue
        _, ring_levels = residuals_of(model).rings
        if ring_levels[:_ENVELOPE_RINGS].max() > _MAX_ENVELOPE_RING_LEVEL:
            other = fit(model.with_term("envelope", pieces), deadline, steps=4)
            if other.bic >= model.bic:
                break
            model = other
    return _keep_significant(model, positive, deadline)


def _drop_and_add(model: Model, positive: bool, deadline: Deadline) -> Model:
    """Run rounds of fitting, dropping and adding, and return the best model that they meet."""
    rounds = Rounds(model, _MAX_ROUNDS, _PATIENCE_ROUNDS, deadline)
    rounds.least = model.bic
    unknowns_per_source = model.positions.shape[1] + (1 if model.data.is_real else 2)
    max_sources = len(model.data) / _MIN_ROWS_PER_UNKNOWN / unknowns_per_source
    for _ in rounds:
        model = fit(model, deadline, _STEPS_PER_ROUND)
        residuals = residuals_of(model)
        min_significance = _LENIENT_SHARE_OF_THRESHOLD * residuals.threshold
        model = _prune(residuals, min_significance, positive)
        is_progress = model.bic < rounds.least - len(model)
        if rounds.record_and_should_stop(model, model.bic, is_progress):
            break
        room = int(min(_MAX_GROWTH_SHARE * len(model) + 1, max_sources - len(model)))
        positions, values, significances = residuals_of(model).candidates(max(room, 0), positive)
        is_new = significances > min_significance
        if not is_new.any() and len(model) == len(residuals.model):
            # Nothing was dropped or added, so the next round is the last unless it makes progress.
            rounds.stalled = max(rounds.stalled, _PATIENCE_ROUNDS - 1)
        model = replace(
            model,
            positions=np.vstack([model.positions, positions[is_new]]),
            values=np.r_[model.values, values[is_new]],
        )
    return rounds.best


def _keep_significant(model: Model, positive: bool, deadline: Deadline) -> Model:
    """Prune at the full threshold and refit, until no more sources go."""
    while not deadline.passed:
        residuals = residuals_of(model)
        smaller = _prune(residuals, residuals.threshold, positive)
        if len(smaller) == len(model):
            break
        model = fit(smaller, deadline)
    return model


def _prune(residuals: Residuals, min_significance: float, positive: bool) -> Model:
    """Merge sources that coincide, and drop the insignificant ones. The strongest always stays."""
    model = residuals.model
    values = model.values.copy()
    for first, second in np.argwhere(np.triu(_gaps(model) < _MERGE_CELLS)):
        weak, strong = sorted((first, second), key=lambda source: abs(values[source]))
        values[strong] += values[weak]
        values[weak] = 0
    amplitudes = values.real if positive else np.abs(values)
    is_significant = residuals.significances(strict=False) > min_significance
    keep = is_significant & (amplitudes > MIN_AMPLITUDE_SHARE * amplitudes.max())
    keep[amplitudes.argmax()] = True
    return model if keep.all() else replace(model, values=values).with_only(keep)


def _gaps(model: Model) -> Array:
    """Return the distances between the sources, in cells, with infinity on the diagonal."""
    offsets = model.data.waves.wrapped(model.positions[:, None] - model.positions)
    return np.linalg.norm(offsets, axis=2) + np.diag(np.full(len(model), np.inf))
