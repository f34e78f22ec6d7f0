"""Error bars, from the curvature of the fit and the residual's own level."""

import numpy as np

from ...numerics.arrays import Array, energy
from .fit import curvature, solve
from .residuals import Residuals
from .state import Model


def standard_errors(model: Model) -> tuple[Array, Array]:
    """Of the positions, about their mean, and of the values' magnitudes.

    Under an estimated envelope the values are known only up to a factor, which is left out.
    """
    (k, d), values = model.positions.shape, model.values
    normal = curvature(model)
    centring = np.eye(k) - 1 / k
    amplitudes = np.abs(values) + 1e-300
    scaling = np.eye(k) - (model.view.envelope is None) * np.outer(amplitudes, amplitudes) / energy(
        amplitudes
    )
    parts = [values.real] if model.view.is_real else [values.real, values.imag]
    wanted = np.zeros((len(normal), k * (d + 1)))
    wanted[: k * d, : k * d] = np.kron(np.eye(d), centring)
    wanted[k * d : k * (d + len(parts)), k * d :] = np.vstack(
        [scaling * (part / amplitudes)[:, None] for part in parts]
    )
    variances = np.abs((wanted * solve(normal, wanted)).sum(axis=0)).reshape(d + 1, k)
    errors = np.sqrt(variances * Residuals(model).levels(model.positions))
    return errors[:d].T, errors[d]
