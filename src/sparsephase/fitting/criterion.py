"""How `locate` applies the one criterion, to choose sources and the levels of their terms.

A model's score, as description_length.py defines it, is its misfit plus a price. One model beats
another if it has a positive

    gain = (misfit of the old - misfit of the new) / L - (price of the new - price of the old)

For white noise L is 1, and the gain is the difference of the scores. Real residuals are correlated,
so L is the level of the better model's residual at the lags where the two models differ: L rows
count as one.
"""

from math import inf, isfinite, log, prod

import numpy as np

from .description_length import description_length
from .model import Model
from .residuals import residuals_of

# Two sources within this many fringes of each other make a curve as smooth as an envelope.
_CLOSE_FRINGES = 1.2
# So unless the envelope is known, the second is charged as this many terms: all the smooth ones and
# the law of noise, for which it could stand in.
_TERMS_PER_CLOSE_SOURCE = 5
# Among more sources than this, some are close by chance.
_MAX_SOURCES_AS_TERMS = 12


def score(model: Model) -> float:
    """Return the model's score, up to a constant of the data. Less is better."""
    return model.misfit + price(model)


def gain(old: Model, new: Model) -> float:
    """Return how much better `new` is than `old`, in chi-square; above 0 if it is the better.

    The two may be fitted to different `WorkingSpectrum`s of one spectrum, such as the real and the
    complex one. If the prices differ by more than the misfits, L is taken as 1, which keeps the
    sign.
    """
    better = min(old, new, key=lambda model: model.misfit)
    charged = price(new, better) - price(old, better)
    if not isfinite(charged):
        return -charged
    saved = score(old) - score(new) + charged
    if abs(saved) < abs(charged):  # L is at least 1, so it could not change the sign
        return saved - charged
    return saved / level_between(old, new) - charged


def price(model: Model, at: Model | None = None) -> float:
    """Return what the criterion charges for a model's unknowns, sources and terms, in chi-square.

    An unknown costs more where the noise is weak. That is the model's own noise, or that of `at`.
    """
    data = model.data
    count = 2 if model.is_lattice else len(model)  # a lattice has only its spacing to choose
    unknowns = model.unknowns + (data.envelope is not None)  # the values then hold the scale
    if unknowns >= len(data):
        return inf
    log_share_left = -log(1 + (at or model).signal_to_noise)
    places, terms = max(prod(data.waves.shape), count), _count_terms(model)
    length = description_length(len(data), unknowns, log_share_left, places, count, terms)
    # The misfit already holds m ln σ², and is lower by 1 for each unknown that fitted the noise.
    return length - len(data) * log_share_left + unknowns


def _count_terms(model: Model) -> int:
    """Return the number of ways in which the model departs from the plainest one."""
    data = model.data
    # In a plane or a volume, the sources are light or matter, and mixed signs are a departure too.
    is_mixed = model.has_mixed_signs and len(data.waves.shape) > 1
    departures = [
        model.has_fitted_envelope,
        model.has_noise_law,
        np.mean(model.background) < 0 <= data.power.min(),  # negative, though no bin is
        not data.is_real or is_mixed,
        *(model.level(name) > 0 for name in ("contrast", "warp", "background")),
    ]
    return sum(map(bool, departures)) + _TERMS_PER_CLOSE_SOURCE * _count_close_sources(model)


def _count_close_sources(model: Model) -> int:
    """Return the number of sources that could stand in for an envelope which is not known."""
    data = model.data
    if data.envelope is not None or model.is_exact or not 1 < len(model) <= _MAX_SOURCES_AS_TERMS:
        return 0
    is_close = np.linalg.norm(model.offsets_in_fringes, axis=2) < _CLOSE_FRINGES
    return int(np.triu(is_close, 1).any(axis=0).sum())


def level_between(first: Model, second: Model) -> float:
    """Return L, the number of rows that count as one at the lags where two models differ.

    It is at least 1, and is read from the residual of the model with the lower misfit.
    """
    better, other = sorted((first, second), key=lambda model: model.misfit)
    # The two may number their rows differently, so the prediction passes through the measured bins.
    predicted = np.empty(len(better.data))
    predicted[better.data.rows] = other.predicted[other.data.rows]
    return residuals_of(better).level_of(predicted - better.predicted)


def preferred(models: list[Model]) -> Model:
    """Return the best of `models`: from the cheapest up, each must beat the best so far."""
    best, *others = sorted(models, key=price)
    for other in others:
        if other.misfit < best.misfit and gain(best, other) > 0:
            best = other
    return best
