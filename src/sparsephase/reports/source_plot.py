"""The picture of what `locate` found, and the curves of a fitted spectrum that it shows."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..fitting.model import Model
from ..numerics.arrays import Array, nearest_index
from ..signals.distances import Distances
from ..sources.distances.listing import Listing
from ..sources.located import Located
from . import BLUE, GREEN, ORANGE
from .locate_report import LocateReport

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
    data, live = model.data, model.data.cell > 0
    f = data.origin[live] + data.waves.f / data.cell[live]
    strongest = model.positions[np.argsort(-np.abs(model.values))[:2]]
    along = data.waves.wrapped(strongest[-1] - strongest[0]) * data.cell[live]
    if f.shape[1] == 1 and len(model) <= 3 and np.ptp(f @ along) > _MOST_FRINGES:
        places, edges = np.abs(f @ along) % 2, np.linspace(0, 2, 61)
        return _averaged(
            model, places, edges, "Phase of the strongest pair's fringes, in turns", True
        )
    if f.shape[1] == 1:
        rows = np.argsort(f[:, 0])[:: len(f) // _MOST_POINTS + 1]
        power, fit, mean = (
            data.scale * each[rows] for each in (data.power, model.predicted, model.mean)
        )
        return Profile(f[rows, 0], power, fit, mean, model.deviations[rows], "Frequency", "Power")
    along = along / np.linalg.norm(along) if along.any() else np.eye(len(along))[-1]
    places = np.abs(f @ along) if data.is_real else f @ along
    weights = model.weights * model.mean**2
    # The range that holds the fringes' information; beyond it they have faded.
    order = np.argsort(places)
    shares = np.cumsum(
        (weights * (model.contrast * (1 - model.background / model.mean)) ** 4)[order]
    )
    low, high = places[order][shares.searchsorted(np.array([0.001, 0.98]) * shares[-1])]
    steps = 3 * (high - low) * data.cell.max() * max(data.waves.shape)
    edges = np.linspace(low, high, int(min(_BINS, len(f) / 8, steps)) + 2)
    return _averaged(model, places, edges, "Frequency along the pair", False)


def _averaged(model: Model, places: Array, edges: Array, x_label: str, is_folded: bool) -> Profile:
    data, weights = model.data, model.weights * model.mean**2
    total = np.histogram(places, edges, weights=weights)[0]
    filled = total > 1e-6 * total.max()  # a bin may hold only an outlier, which has no weight
    middles, power, fit = (
        np.histogram(places, edges, weights=weights * each)[0][filled] / total[filled]
        for each in (places, data.power / model.mean, model.predicted / model.mean)
    )
    errors = total[filled] ** -0.5
    deviations = (power - fit) / errors
    y_label = "Power / envelope, averaged"
    flat = np.ones(len(fit))
    return Profile(middles, power, fit, flat, deviations, x_label, y_label, is_folded, errors)


def draw(finding: LocateReport) -> Figure:
    """The evidence: the data with the fit and envelope, the residual, and the sources."""
    figure = Figure(figsize=(9, 8.5), layout="constrained")
    fit, residual, sources = figure.subplots(3, height_ratios=(3, 1.5, 3))
    figure.suptitle(f"{finding.status}: k = {len(finding.located.values)}")
    if isinstance(finding.data, Distances):
        _draw_distances(fit, residual, finding.data, finding.located)
    elif finding.solution:
        _draw_profile(fit, residual, profile_of(finding.solution.model))
    _draw_sources(sources, finding.located)
    return figure


def _draw_profile(fit: Axes, residual: Axes, profile: Profile) -> None:
    fit.plot(profile.places, profile.data, ".", color=BLUE, ms=2.5, label="data")
    fit.plot(profile.places, profile.fit, color=ORANGE, lw=0.8, label="fit")
    fit.plot(profile.places, profile.envelope, "--", color=GREEN, lw=1.2, label="envelope")
    fit.set(ylabel=profile.y_label, yscale="log" if profile.is_steep else "linear")
    fit.legend(loc="upper right", ncols=3)
    residual.sharex(fit)
    residual.plot(profile.places, profile.deviations, ".", color=BLUE, ms=2.5)
    residual.axhline(0, color="0.3", lw=0.6)
    residual.set(xlabel=profile.x_label, ylabel="Residual / σ")


def _draw_distances(fit: Axes, residual: Axes, distances: Distances, found: Located) -> None:
    listing = Listing.of(distances, None)
    predicted = np.sort(listing.predicted(found.positions[:, 0])[0]).repeat(listing.copies)
    edges = np.linspace(0, listing.lengths[-1], min(len(listing.lengths), 300) + 1)
    fit.hist(listing.lengths, edges.tolist(), color=BLUE, alpha=0.5, label="data")
    fit.hist(predicted, edges.tolist(), color=ORANGE, histtype="step", label="fit")
    fit.set(ylabel="Count")
    fit.legend(loc="upper right")
    residual.sharex(fit)
    if len(predicted):
        nearest = predicted[nearest_index(predicted, listing.lengths)]
        partners = predicted if len(predicted) == len(listing.lengths) else nearest
        every = slice(None, None, len(partners) // 20_000 + 1)
        residual.plot(
            listing.lengths[every], (listing.lengths - partners)[every], ".", color=BLUE, ms=2.5
        )
    residual.set(xlabel="Distance", ylabel="Residual")


def _draw_sources(axes: Axes, found: Located) -> None:
    heights = np.abs(found.values) if np.iscomplexobj(found.values) else found.values
    errors = np.nan_to_num(found.position_errors, posinf=0)
    if found.positions.shape[1] == 1:
        places, spread = found.positions[:, 0], np.nan_to_num(found.value_errors, posinf=0)
        axes.vlines(places, 0, heights, color=BLUE, linewidth=0.8)
        axes.errorbar(places, heights, spread, errors[:, 0], "o", color=BLUE, ecolor="0.2", ms=4)
        axes.set(xlabel="Position", ylabel="|Value|" if np.iscomplexobj(found.values) else "Value")
        return
    rows, columns = found.positions.T[-2:]
    areas = 3 + 60 * np.abs(heights) / (np.abs(heights).max() or 1.0)
    if found.positions.shape[1] == 3:
        dots = axes.scatter(columns, rows, areas, found.positions[:, 0], cmap="cividis")
        axes.figure.colorbar(dots, ax=axes, label="First coordinate (plane)")
    else:
        axes.scatter(columns, rows, areas, BLUE)
    axes.errorbar(columns, rows, errors[:, -2], errors[:, -1], "none", ecolor="0.2")
    axes.set(xlabel="Last coordinate (column, or v)", ylabel="Row, or u")
    axes.set_aspect("equal", "datalim")
    axes.invert_yaxis()
