"""What an answer for a spectrum takes for granted, in words for its message."""

from collections.abc import Iterator

import numpy as np

from ...fitting.findings import MATTERING_SHARE
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...numerics.lags import squared


def assumptions(model: Model) -> Iterator[str]:
    """Yield a remark on each term that the fit used, and on what the noise may hide."""
    data = model.data
    if model.has_fitted_envelope:
        yield f"a {'smooth' if model.level('envelope') else 'Gaussian'} envelope was fitted"
    if model.level("background"):
        kind = "constant" if model.level("background") == 1 else "varying"
        share = np.mean(model.background) / (np.abs(data.power).mean() or 1.0)
        yield f"a {kind} background of {100 * share:.2g}% of the mean power was fitted"
    elif len(model) == 2:
        yield "the ratio of two sources holds only if there is no background"
    if model.level("contrast"):
        yield "the contrast of the fringes was fitted"
    if model.level("warp"):
        kind = "shift of the frequencies" if model.level("warp") == 1 else "drift of the fringes"
        yield f"a {kind} was fitted"
    if model.has_noise_law:
        yield "the noise was taken to vary with the power"
    if outliers := np.count_nonzero(model.robust_weights[data.rows] < 0.5):
        yield f"{outliers} of the bins stood out, and were left out"
    if model.is_lattice:
        yield "the sources were taken to be equal and evenly spaced"
    if len(model) > 1 and (limit := _detection_limit(model)) > MATTERING_SHARE:
        yield f"the noise could hide a source of {limit:.2g} times the strongest"


def _detection_limit(model: Model) -> float:
    """Return the size, beside the strongest, from which a further source is seldom missed."""
    # A faint source of the value v gains the chi-square 2 |v|² Σ information |F|².
    of_strongest = 2 * model.information @ squared(model.field) * squared(model.values).max()
    return float(np.sqrt(2 * residuals_of(model).threshold / (of_strongest + 1e-300)))
