"""Error bars: from the curvature of the fit, and from refits with blocks of the data left out."""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.iteration import Deadline
from .marquardt import curvature, fit, solve, tied
from .model import Model
from .residuals import residuals_of
from .smooth_terms import levels

_BLOCKS = 8


def standard_errors(model: Model) -> tuple[Array, Array]:
    """Of the positions, about their mean, and of the values' magnitudes.

    Under an estimated envelope the values are known only up to a factor, which is left out.
    """
    (k, d), values = model.positions.shape, model.values
    normal, amplitudes = curvature(model), np.abs(values) + 1e-300
    scaling = np.eye(k) - (model.data.envelope is None) * np.outer(amplitudes, amplitudes) / energy(
        amplitudes
    )
    parts = [values.real] if model.data.is_real else [values.real, values.imag]
    wanted = np.zeros((len(normal), k * (d + 1)))
    wanted[: k * d, : k * d] = np.kron(np.eye(d), np.eye(k) - 1 / k)
    wanted[k * d : k * (d + len(parts)), k * d :] = np.vstack(
        [scaling * (part / amplitudes)[:, None] for part in parts]
    )
    if (ties := tied(model)) is not None:
        normal, wanted = ties.T @ normal @ ties, ties.T @ wanted
    variances = np.abs((wanted * solve(normal, wanted)).sum(axis=0)).reshape(d + 1, k)
    errors = np.sqrt(variances * residuals_of(model).levels(model.positions))
    return errors[:d].T, errors[d]


def jackknife(model: Model, deadline: Deadline) -> list[Model]:
    """Refits without one block each: a stretch of the line, or else a sector of directions."""
    f = model.data.waves.f
    order = np.argsort(f[:, 0] if f.shape[1] == 1 else np.arctan2(f[:, 0], f[:, 1]) % np.pi)
    # Blocks hold equal shares of the information, so that each tests the fit alike.
    shares = np.cumsum(model.information[order])
    blocks = np.empty(len(f), int)
    blocks[order] = np.minimum(_BLOCKS * shares / (shares[-1] or 1.0), _BLOCKS - 1)
    return [fit(replace(model, included=blocks != block), deadline, 5) for block in range(_BLOCKS)]


def scatter(refits: list[Model]) -> tuple[Array, Array]:
    """The jackknife's errors of the positions and of the magnitudes."""
    positions = np.array([each.positions - each.positions.mean(axis=0) for each in refits])
    amplitudes = np.abs([each.values for each in refits])
    if refits[0].data.envelope is None:
        norms = np.linalg.norm(amplitudes, axis=1, keepdims=True)
        amplitudes *= norms.mean() / norms
    return positions.std(axis=0) * np.sqrt(len(refits) - 1), amplitudes.std(axis=0) * np.sqrt(
        len(refits) - 1
    )


def drift(model: Model) -> float:
    """By what share the warp changes the fringes' pace, as an rms over the band."""
    if model.level("warp") < 3:
        return 0.0
    along, shares = model.data.along, model.information / model.information.sum()
    order = np.argsort(along)
    pace = np.gradient(np.asarray(model.terms["warp"].curve)[order], along[order])
    return float(np.sqrt(shares[order] @ pace**2))


def covering_errors(model: Model, refits: list[Model]) -> tuple[Array, Array]:
    """The larger of both kinds, and what the data leaves unknown besides.

    A term that the criterion passed over may still be there, too faint or too like another to show.
    So the curvature is that of a model with the first level of each.
    """
    wider, is_free = model, model.data.envelope is None
    for name, applies in (("background", True), ("warp", not model.data.is_even)):
        if is_free and applies and not model.level(name) and 1 in levels(model.data, name):
            wider = wider.with_term(name, 1)
    of_positions, of_values = standard_errors(wider)
    if refits:
        of_positions, of_values = map(np.maximum, (of_positions, of_values), scatter(refits))
    if is_free and len(model) == 2:  # fainter fringes may mean stray light, up to equal sources
        of_values = np.maximum(of_values, np.ptp(np.abs(model.values)) / 2)
    from_drift = drift(model) * (model.positions - model.positions.mean(axis=0))
    return np.hypot(of_positions, from_drift), np.minimum(of_values, np.abs(model.values).max() / 2)
