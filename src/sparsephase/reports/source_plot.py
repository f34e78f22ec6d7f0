"""The picture of `sparsephase locate --plot`: the data and fit, the residual, and the sources.

The command line calls `draw` with the report from locate_report.py. `profile_of` reduces a fitted
spectrum of any dimension to curves along one axis, which the study's figures draw as well.
"""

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

# A spectrum on a line is thinned to at most so many rows. More make a slower and larger plot.
_MAX_PLOTTED_ROWS = 8000
# The same for the residuals of distances.
_MAX_PLOTTED_DISTANCES = 20_000
# The most bars in the histogram of distances. More show finer detail, with fewer counts in each.
_MAX_HISTOGRAM_BARS = 300
# More fringes than this cannot be seen side by side, so they are folded onto each other.
_MAX_UNFOLDED_FRINGES = 200
# Folding keeps only the fringes of the strongest pair, and so suits only this few sources.
_MAX_FOLDED_SOURCES = 3
# Folded fringes are shown over so many periods.
_FOLDED_TURNS = 2
# They are averaged in so many bins. More show their shape better, with noisier averages.
_FOLDED_BINS = 60
# About the most bins of an average along a pair, which trades the same.
_MAX_PROFILE_BINS = 250
# There are fewer if that would leave a bin, on average, with fewer rows than this.
_MIN_ROWS_PER_BIN = 8
# The profile spans these quantiles of the fringes' weight. A wider range adds mostly faded fringes.
_SHOWN_QUANTILES = (0.001, 0.98)
# A bin below this share of the heaviest bin's weight is left out: it may hold only an outlier.
_MIN_BIN_WEIGHT_SHARE = 1e-6
# An envelope that spans more than this factor is drawn on a logarithmic axis.
_LOG_AXIS_FACTOR = 300


@dataclass(frozen=True)
class Profile:
    """A spectrum and its fit as curves along one axis. All arrays have the same length.

    Attributes
    ----------
    places : ndarray
        The x coordinates: frequencies in the user's units, or turns of phase if `is_folded`.
    data, fit, envelope : ndarray
        The measured power, the fitted power, and that without its fringes. Averaged curves are
        divided by the last, so their envelope is 1.
    deviations : ndarray
        The data minus the fit, in standard deviations.
    x_label, y_label : str
        The names of the axes.
    is_folded : bool
        Whether many fringes were laid on top of each other.
    errors : ndarray or None
        The standard deviations of averaged data. None if the rows are shown as measured.
    """

    places: Array
    data: Array
    fit: Array
    envelope: Array
    deviations: Array
    x_label: str
    y_label: str
    is_folded: bool = False
    errors: Array | None = None

    @property
    def is_steep(self) -> bool:
        """Whether the envelope is positive, and varies enough to need a logarithmic axis."""
        return bool(self.envelope.max() > _LOG_AXIS_FACTOR * self.envelope.min() > 0)


def profile_of(model: Model) -> Profile:
    """Return curves that show how well a fitted model explains its spectrum.

    On a line they are the measured rows themselves, unless a few sources make too many fringes to
    see: then the fringes are folded. In more dimensions, the rows are averaged in strips parallel
    to the fringes of the two strongest sources.
    """
    data = model.data
    varying_axes = data.cell > 0
    # The frequencies, of shape (rows, d), and the strongest pair's offset, in the user's units.
    f = data.origin[varying_axes] + data.waves.f / data.cell[varying_axes]
    strongest = model.positions[np.argsort(-np.abs(model.values))[:2]]
    offset = data.waves.wrapped(strongest[-1] - strongest[0]) * data.cell[varying_axes]
    if f.shape[1] != 1:
        return _profile_along_pair(model, f, offset)
    if len(model) <= _MAX_FOLDED_SOURCES and np.ptp(f @ offset) > _MAX_UNFOLDED_FRINGES:
        turns = np.abs(f @ offset) % _FOLDED_TURNS
        edges = np.linspace(0, _FOLDED_TURNS, _FOLDED_BINS + 1)
        x_label = "Phase of the strongest pair's fringes, in turns"
        return _average_in_bins(model, turns, edges, x_label, is_folded=True)
    rows = np.argsort(f[:, 0])[:: len(f) // _MAX_PLOTTED_ROWS + 1]
    power, fit, mean = (
        data.scale * each[rows] for each in (data.power, model.predicted, model.mean)
    )
    return Profile(f[rows, 0], power, fit, mean, model.deviations[rows], "Frequency", "Power")


def _profile_along_pair(model: Model, f: Array, offset: Array) -> Profile:
    """Average a 2-D or 3-D spectrum by the component of its frequencies `f` along `offset`."""
    data = model.data
    # A single source has no offset, and is shown along the last axis.
    direction = offset / np.linalg.norm(offset) if offset.any() else np.eye(len(offset))[-1]
    places = np.abs(f @ direction) if data.is_real else f @ direction
    # Show only the range in which the fringes are both visible and well measured.
    weights = model.weights * model.mean**2
    visibility = model.contrast * (1 - model.background / model.mean)
    order = np.argsort(places)
    cumulative = np.cumsum((weights * visibility**4)[order])
    low, high = places[order][cumulative.searchsorted(np.array(_SHOWN_QUANTILES) * cumulative[-1])]
    # Three bins for each step of the frequency grid are the most that are of use.
    finest_bins = 3 * (high - low) * data.cell.max() * max(data.waves.shape)
    bins = int(min(_MAX_PROFILE_BINS, len(f) / _MIN_ROWS_PER_BIN, finest_bins)) + 1
    edges = np.linspace(low, high, bins + 1)
    return _average_in_bins(model, places, edges, "Frequency along the pair", is_folded=False)


def _average_in_bins(
    model: Model, places: Array, edges: Array, x_label: str, is_folded: bool
) -> Profile:
    """Average the power over its envelope, in the bins between `edges`. Each row has a place."""
    # Dividing the power by `model.mean` multiplies its inverse variance by the square of that.
    weights = model.weights * model.mean**2
    total = np.histogram(places, edges, weights=weights)[0]
    filled = total > _MIN_BIN_WEIGHT_SHARE * total.max()

    def average(quantity: Array) -> Array:
        return np.histogram(places, edges, weights=weights * quantity)[0][filled] / total[filled]

    power = average(model.data.power / model.mean)
    fit = average(model.predicted / model.mean)
    errors = total[filled] ** -0.5
    return Profile(
        places=average(places),
        data=power,
        fit=fit,
        envelope=np.ones(len(fit)),
        deviations=(power - fit) / errors,
        x_label=x_label,
        y_label="Power / envelope, averaged",
        is_folded=is_folded,
        errors=errors,
    )


def draw(report: LocateReport) -> Figure:
    """Return a figure of three panels: the data with their fit, the residual, and the sources."""
    figure = Figure(figsize=(9, 8.5), layout="constrained")
    fit, residual, sources = figure.subplots(3, height_ratios=(3, 1.5, 3))
    figure.suptitle(f"{report.status}: k = {len(report.located.values)}")
    if isinstance(report.data, Distances):
        _draw_distances(fit, residual, report.data, report.located)
    elif report.solution:
        _draw_profile(fit, residual, profile_of(report.solution.model))
    _draw_sources(sources, report.located)
    return figure


def _draw_profile(fit: Axes, residual: Axes, profile: Profile) -> None:
    """Draw a spectrum's curves on the axes `fit`, and its deviations on `residual`."""
    fit.plot(profile.places, profile.data, ".", color=BLUE, ms=2.5, label="data")
    fit.plot(profile.places, profile.fit, color=ORANGE, lw=0.8, label="fit")
    fit.plot(profile.places, profile.envelope, "--", color=GREEN, lw=1.2, label="envelope")
    fit.set(ylabel=profile.y_label, yscale="log" if profile.is_steep else "linear")
    fit.legend(loc="upper right", ncols=3)
    residual.sharex(fit)
    residual.plot(profile.places, profile.deviations, ".", color=BLUE, ms=2.5)
    residual.axhline(0, color="0.3", lw=0.6)
    residual.set(xlabel=profile.x_label, ylabel="Residual / σ")


def _draw_distances(fit: Axes, residual: Axes, distances: Distances, located: Located) -> None:
    """Draw histograms of the measured and the fitted distances, and each misfit below them."""
    listing = Listing.of(distances, None)
    predicted = np.sort(listing.predicted(located.positions[:, 0])[0]).repeat(listing.copies)
    edges = np.linspace(0, listing.lengths[-1], min(len(listing.lengths), _MAX_HISTOGRAM_BARS) + 1)
    fit.hist(listing.lengths, edges.tolist(), color=BLUE, alpha=0.5, label="data")
    fit.hist(predicted, edges.tolist(), color=ORANGE, histtype="step", label="fit")
    fit.set(ylabel="Count")
    fit.legend(loc="upper right")
    residual.sharex(fit)
    if len(predicted):
        # Lists of equal length are paired by rank. Otherwise each distance takes the nearest.
        nearest = predicted[nearest_index(predicted, listing.lengths)]
        partners = predicted if len(predicted) == len(listing.lengths) else nearest
        shown = slice(None, None, len(partners) // _MAX_PLOTTED_DISTANCES + 1)
        residual.plot(
            listing.lengths[shown], (listing.lengths - partners)[shown], ".", color=BLUE, ms=2.5
        )
    residual.set(xlabel="Distance", ylabel="Residual")


def _draw_sources(axes: Axes, located: Located) -> None:
    """Draw the sources with their error bars: as stems on a line, and otherwise as dots.

    A dot's area grows with the source's magnitude. In 3-D, its colour is the first coordinate.
    """
    heights = np.abs(located.values) if np.iscomplexobj(located.values) else located.values
    errors = np.nan_to_num(located.position_errors, posinf=0)
    if located.positions.shape[1] == 1:
        places, spread = located.positions[:, 0], np.nan_to_num(located.value_errors, posinf=0)
        axes.vlines(places, 0, heights, color=BLUE, linewidth=0.8)
        axes.errorbar(places, heights, spread, errors[:, 0], "o", color=BLUE, ecolor="0.2", ms=4)
        axes.set(
            xlabel="Position", ylabel="|Value|" if np.iscomplexobj(located.values) else "Value"
        )
        return
    rows, columns = located.positions.T[-2:]
    areas = 3 + 60 * np.abs(heights) / (np.abs(heights).max() or 1.0)
    if located.positions.shape[1] == 3:
        dots = axes.scatter(columns, rows, areas, located.positions[:, 0], cmap="cividis")
        axes.figure.colorbar(dots, ax=axes, label="First coordinate (plane)")
    else:
        axes.scatter(columns, rows, areas, BLUE)
    axes.errorbar(columns, rows, errors[:, -2], errors[:, -1], "none", ecolor="0.2")
    axes.set(xlabel="Last coordinate (column, or v)", ylabel="Row, or u")
    axes.set_aspect("equal", "datalim")
    axes.invert_yaxis()
