"""The evidence: the data with the fit and envelope, the residual, and the sources."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...fitting.profile import Profile, profile_of
from ...outcomes.locating import Finding
from ...signals.distances import Distances
from ...sources.distances.listing import Listing
from ...sources.located import Located
from . import BLUE, GREEN, ORANGE


def draw(finding: Finding) -> Figure:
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
        nearest = predicted[((predicted[1:] + predicted[:-1]) / 2).searchsorted(listing.lengths)]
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
