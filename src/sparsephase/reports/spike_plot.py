"""The picture of `sparsephase recover --plot`: the spikes, and the data against the fit.

The command line calls `draw` with the report from recover_report.py, and saves the figure.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure

from ..numerics.arrays import Array
from ..numerics.lags import pairs, spike_lags
from ..paper.problem import EXACT
from ..signals.autocorrelation import one_sided
from ..signals.simulation import ideal_power
from . import BLUE, ORANGE
from .recover_report import RecoverReport

# Only so many of the largest data are drawn. More make a slower plot and a larger file.
_MAX_DOTS = 20_000
# From a spike that is surely false to one that is surely there.
_SURENESS = LinearSegmentedColormap.from_list("sureness", [(0, ORANGE), (0.5, ORANGE), (1, BLUE)])


def draw(report: RecoverReport) -> Figure:
    """Return a figure with the spikes above, and the data and their fit below."""
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    spike_axes, fit_axes = figure.subplots(2)
    title = f"{report.status}: k = {len(report.support)}, by {report.method}"
    if 0 < report.expected_error < np.inf:
        title += f", with an expected error of {100 * report.expected_error:.2g}%"
    figure.suptitle(title)
    _draw_spikes(spike_axes, report)
    places, data, fit, (x_label, y_label) = _data_and_fit(report)
    shown = np.argsort(-np.maximum(np.abs(data), np.abs(fit)), kind="stable")[:_MAX_DOTS]
    part = np.abs if np.iscomplexobj(data) else np.real
    fit_axes.plot(
        places[shown], part(data[shown]), "o", color=BLUE, mfc="none", ms=4, mew=0.6, label="data"
    )
    fit_axes.plot(places[shown], part(fit[shown]), ".", color=ORANGE, ms=2.5, label="fit")
    unrolled = ", rows laid end to end" if len(report.shape) > 1 else ""
    cut = f"; the {_MAX_DOTS} largest" if len(places) > _MAX_DOTS else ""
    fit_axes.set_xlabel(f"{x_label}{unrolled}{cut}")
    fit_axes.set_ylabel(f"|{y_label}|" if np.iscomplexobj(data) else y_label)
    fit_axes.legend(loc="upper right")
    return figure


def _draw_spikes(axes: Axes, report: RecoverReport) -> None:
    """Draw stems on a line, or else dots whose area grows with the magnitude.

    Under noise, a stem has its error bar, and the colour of a dot is its spike's probability.
    """
    values = np.ones(len(report.support)) if report.values is None else report.values
    is_noisy = 0 < report.detection_limit < np.inf and (report.residual or 0) > EXACT
    look: dict[str, Any] = {"color": BLUE, "zorder": 3}
    if is_noisy:
        look = {"c": report.probabilities, "cmap": _SURENESS, "vmin": 0, "vmax": 1, "zorder": 3}
    if len(report.shape) > 1:
        rows, columns = report.support.T[-2:]
        areas = 3 + 60 * np.abs(values) / np.abs(values).max(initial=1e-300)
        dots = axes.scatter(columns, rows, areas, **look)
        axes.set(xlabel="Column", ylabel="Row", aspect="equal")
        axes.set_title("All planes at once" if len(report.shape) == 3 else "")
        axes.invert_yaxis()
    else:
        heights = np.abs(values) if np.iscomplexobj(values) else values
        axes.vlines(report.support, 0, heights, color="0.7" if is_noisy else BLUE, linewidth=0.8)
        dots = axes.scatter(report.support, heights, 16, **look)
        axes.set(xlabel="Index", ylabel="|Value|" if np.iscomplexobj(values) else "Value")
        if is_noisy:
            axes.errorbar(
                report.support, heights, report.value_errors, fmt="none", c="k", capsize=3
            )
            axes.set_title("Bars are one standard deviation", fontsize="medium")
    if is_noisy:
        bar = axes.inset_axes((1.02, 0, 0.02, 1))
        axes.figure.colorbar(dots, cax=bar, label="Probability of the spike")


def _data_and_fit(report: RecoverReport) -> tuple[Array, Array, Array, tuple[str, str]]:
    """Return the places along the x axis, the data and the fit there, and the two axis labels.

    A point set is compared by the count of each distance. Spikes are compared by their lags, or by
    their power if the spectrum does not determine the lags.
    """
    support = report.support
    data, spectrum = report.measured.data, report.measured.spectrum
    if report.values is None:
        distances, counts = data[data[:, 0] > 0].T
        i, j = pairs(len(support))
        found = distances.searchsorted(support[j] - support[i])
        fitted = np.bincount(found, minlength=len(distances))
        return distances, counts, fitted, ("Distance", "Count")
    # Lags mislead if bins are missing, or if the DFT has under 2n - 1 points and so they wrap.
    if spectrum and (
        not spectrum.measured.all()
        or len(report.shape) > 2
        or 2 * np.max(report.shape - np.array(spectrum.power.shape) / 2) > 1
    ):
        bins, shape = np.flatnonzero(spectrum.measured), spectrum.power.shape
        power = ideal_power(support.reshape(-1, len(shape)), report.values, shape)
        return bins, spectrum.power.flat[bins], power.flat[bins], ("Bin", "Power")
    if data.ndim == 2:
        # Lay the rows end to end, each as wide as the autocorrelation, so that no two lags mix.
        data, support = one_sided(data), support @ [data.shape[1], 1]
    fit = spike_lags(support, report.values, len(data))
    return np.arange(1, len(data)), data[1:], fit[1:], ("Lag, without lag 0", "Autocorrelation")
