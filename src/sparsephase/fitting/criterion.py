"""The one criterion that chooses among models: their sources, and the levels of their terms.

    gain = (misfit of the old - misfit of the new) / L - (price of the new - price of the old)
    price = unknowns ln m + 16 sources

With L = 1 and no price on a source, this is Schwarz's criterion for m rows. Real residuals are
correlated, so L is the level of the better model's residual at the lags where the two models
differ: L rows count as one. A source costs more than its unknowns since its place was searched for.

References
----------
Schwarz, "Estimating the dimension of a model", Annals of Statistics 6 (1978).
"""

import numpy as np

from .model import Model
from .residuals import MARGIN, residuals_of


def gain(old: Model, new: Model) -> float:
    """Above 0 if `new` is the better. They may be on different readings of one spectrum."""
    saved, charged = old.misfit - new.misfit, price(new) - price(old)
    if abs(saved) < abs(charged):  # no level could change the sign
        return saved - charged
    return saved / level_between(old, new) - charged


def price(model: Model) -> float:
    """What a model's unknowns and sources cost."""
    is_mixed = model.data.is_real and model.values.min() < 0 < model.values.max()
    sources = (2 if model.is_lattice else len(model)) + is_mixed * (len(model.data.waves.shape) > 1)
    # A lattice's number of sources is one more thing to name.
    return (model.unknowns + 2 * model.is_lattice) * np.log(len(model.data)) + MARGIN * sources


def level_between(first: Model, second: Model) -> float:
    """L: how many rows count as one, where these two models differ."""
    better, other = sorted((first, second), key=lambda model: model.misfit)
    predicted = np.empty(len(better.data))
    predicted[better.data.rows] = other.predicted[other.data.rows]
    return residuals_of(better).level_of(predicted - better.predicted)


def preferred(models: list[Model]) -> Model:
    """Each in turn, simplest first, against the best so far."""
    best, *others = sorted(models, key=price)
    for other in others:
        if other.misfit < best.misfit and gain(best, other) > 0:
            best = other
    return best
