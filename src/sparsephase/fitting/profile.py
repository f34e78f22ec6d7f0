"""A fitted spectrum as curves against one coordinate, for plots."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from .model import Model

_MOST_POINTS, _BINS = 8000, 250
# More fringes than this cannot be seen side by side.
_MOST_FRINGES = 200
# An envelope that spans this factor is drawn on a logarithmic axis.
_STEEP = 300


@dataclass(frozen=True)
class Profile:
    places: Array
    data: Array
    fit: Array
    envelope: Array
    deviations: Array
    x_label: str
    y_label: str
    is_folded: bool = False
    # Of averaged data.
    errors: Array | None = None

    @property
    def is_steep(self) -> bool:
        return bool(self.envelope.max() > _STEEP * self.envelope.min() > 0)


def profile_of(model: Model) -> Profile:
    """On a line, the rows themselves. In more dimensions, or with very many fringes, their averages
    across the fringes of the two strongest sources, with the envelope divided out."""
    view, live = model.view, model.view.cell > 0
    f = view.origin[live] + view.waves.f / view.cell[live]
    strongest = model.positions[np.argsort(-np.abs(model.values))[:2]]
    along = view.waves.wrapped(strongest[-1] - strongest[0]) * view.cell[live]
    if f.shape[1] == 1 and len(model) <= 3 and np.ptp(f @ along) > _MOST_FRINGES:
        places, edges = np.abs(f @ along) % 2, np.linspace(0, 2, 61)
        return _averaged(
            model, places, edges, "Phase of the strongest pair's fringes, in turns", True
        )
    if f.shape[1] == 1:
        rows = np.argsort(f[:, 0])[:: len(f) // _MOST_POINTS + 1]
        data, fit, mean = (
            view.scale * each[rows] for each in (view.power, model.predicted, model.mean)
        )
        return Profile(f[rows, 0], data, fit, mean, model.deviations[rows], "Frequency", "Power")
    along = along / np.linalg.norm(along) if along.any() else np.eye(len(along))[-1]
    places = np.abs(f @ along) if view.is_real else f @ along
    weights = model.weights * model.mean**2
    # The range that holds the fringes' information; beyond it they have faded.
    order = np.argsort(places)
    shares = np.cumsum(
        (weights * (model.contrast * (1 - model.background / model.mean)) ** 4)[order]
    )
    low, high = places[order][shares.searchsorted(np.array([0.001, 0.98]) * shares[-1])]
    steps = 3 * (high - low) * view.cell.max() * max(view.waves.shape)
    edges = np.linspace(low, high, int(min(_BINS, len(f) / 8, steps)) + 2)
    return _averaged(model, places, edges, "Frequency along the pair", False)


def _averaged(model: Model, places: Array, edges: Array, x_label: str, is_folded: bool) -> Profile:
    view, weights = model.view, model.weights * model.mean**2
    total = np.histogram(places, edges, weights=weights)[0]
    middles, data, fit = (
        np.histogram(places, edges, weights=weights * each)[0][total > 0] / total[total > 0]
        for each in (places, view.power / model.mean, model.predicted / model.mean)
    )
    deviations = (data - fit) * np.sqrt(total[total > 0])
    y_label = "Power / envelope, averaged"
    return Profile(
        middles,
        data,
        fit,
        np.ones(len(fit)),
        deviations,
        x_label,
        y_label,
        is_folded,
        total[total > 0] ** -0.5,
    )
