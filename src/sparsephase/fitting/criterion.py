"""The one criterion that chooses among models: their sources, and the levels of their terms.

    gain = (misfit of the old - misfit of the new) / L - (price of the new - price of the old)
    price = unknowns ln m + 16 sources

With L = 1 and no price on a source, this is Schwarz's criterion for m rows. Real residuals are
correlated, so L is the level of the better model's residual at the lags where the two models
differ: L rows count as one. A source costs more than its unknowns since its place was searched for.

The searches in sources/spectra/ fit each proposal with marquardt.py, and then ask here whether to
keep it.

References
----------
Schwarz, "Estimating the dimension of a model", Annals of Statistics 6 (1978).
"""

import numpy as np

from .model import Model
from .residuals import SOURCE_MARGIN_CHI_SQUARE, residuals_of


def gain(old: Model, new: Model) -> float:
    """Return how much better `new` is than `old`, in chi-square; above 0 if it is the better.

    The two may be fitted to different `WorkingSpectrum`s of one spectrum, such as the real and the
    complex one. If the prices differ by more than the misfits, L is taken as 1, which keeps the
    sign.
    """
    saved, charged = old.misfit - new.misfit, price(new) - price(old)
    if abs(saved) < abs(charged):  # L is at least 1, so it could not change the sign
        return saved - charged
    return saved / level_between(old, new) - charged


def price(model: Model) -> float:
    """Return what the criterion charges for a model's unknowns and sources, in chi-square."""
    is_mixed = model.data.is_real and model.values.min() < 0 < model.values.max()
    # A lattice is charged as two sources. Mixed signs in a plane or a volume count as one more.
    sources = (2 if model.is_lattice else len(model)) + is_mixed * (len(model.data.waves.shape) > 1)
    # A lattice must also state its number of sources, which is charged as two unknowns.
    return (model.unknowns + 2 * model.is_lattice) * np.log(
        len(model.data)
    ) + SOURCE_MARGIN_CHI_SQUARE * sources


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
