"""A picture of one recovery: the spikes, and the data against the fit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..numerics.arrays import Array
from ..numerics.lags import pairs, spike_lags
from ..signals.autocorrelation import one_sided
from ..signals.simulation import ideal_power
from . import BLUE, ORANGE
from .recover_report import RecoverReport

_MOST_DOTS = 20_000


def draw(outcome: RecoverReport) -> Figure:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    spikes, fit = figure.subplots(2)
    figure.suptitle(f"{outcome.status}: k = {len(outcome.support)}, by {outcome.method}")
    _draw_spikes(spikes, outcome)
    lags, data, model, (x_label, measure) = _data_and_fit(outcome)
    shown = np.argsort(-np.maximum(np.abs(data), np.abs(model)), kind="stable")[:_MOST_DOTS]
    part = np.abs if np.iscomplexobj(data) else np.real
    fit.plot(
        lags[shown], part(data[shown]), "o", color=BLUE, mfc="none", ms=4, mew=0.6, label="data"
    )
    fit.plot(lags[shown], part(model[shown]), ".", color=ORANGE, ms=2.5, label="fit")
    unrolled = ", rows laid end to end" if len(outcome.shape) == 2 else ""
    cut = f"; the {_MOST_DOTS} largest" if len(lags) > _MOST_DOTS else ""
    fit.set_xlabel(f"{x_label}{unrolled}{cut}")
    fit.set_ylabel(f"|{measure}|" if np.iscomplexobj(data) else measure)
    fit.legend(loc="upper right")
    return figure


def _draw_spikes(axes: Axes, outcome: RecoverReport) -> None:
    values = np.ones(len(outcome.support)) if outcome.values is None else outcome.values
    if len(outcome.shape) == 2:
        rows, columns = outcome.support.T
        axes.scatter(
            columns, rows, 3 + 60 * np.abs(values) / np.abs(values).max(initial=1e-300), BLUE
        )
        axes.set(xlabel="Column", ylabel="Row", aspect="equal")
        axes.invert_yaxis()
        return
    heights = np.abs(values) if np.iscomplexobj(values) else values
    axes.vlines(outcome.support, 0, heights, color=BLUE, linewidth=0.8)
    axes.plot(outcome.support, heights, ".", color=BLUE)
    axes.set(xlabel="Index", ylabel="|Value|" if np.iscomplexobj(values) else "Value")


def _data_and_fit(outcome: RecoverReport) -> tuple[Array, Array, Array, tuple[str, str]]:
    """The abscissa, the data, the fit, and the names of the axes."""
    support, data, spectrum = outcome.support, outcome.measured.data, outcome.measured.spectrum
    if outcome.values is None:
        distances, counts = data[data[:, 0] > 0].T
        i, j = pairs(len(support))
        found = distances.searchsorted(support[j] - support[i])
        fitted = np.bincount(found, minlength=len(distances))
        return distances, counts, fitted, ("Distance", "Count")
    # Lags say little if bins are missing, or if they wrap around.
    if spectrum and (
        not spectrum.measured.all()
        or 2 * np.max(outcome.shape - np.array(spectrum.power.shape) / 2) > 1
    ):
        bins, shape = np.flatnonzero(spectrum.measured), spectrum.power.shape
        power = ideal_power(support.reshape(-1, len(shape)), outcome.values, shape)
        return bins, spectrum.power.flat[bins], power.flat[bins], ("Bin", "Power")
    if data.ndim == 2:
        data, support = one_sided(data), support @ [data.shape[1], 1]
    fit = spike_lags(support, outcome.values, len(data))
    return np.arange(1, len(data)), data[1:], fit[1:], ("Lag, without lag 0", "Autocorrelation")
