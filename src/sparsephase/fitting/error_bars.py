"""Error bars: from the curvature of the fit, and from refits with blocks of the data left out.

The curvature gives the errors if the model is right, and the refits (a jackknife) show where parts
of the data disagree. The verdict of `locate` makes the refits, and sources/locating.py reports
`reported_errors`, which combines both.

Errors come as a pair: of the positions, with shape (k, d) in cells; and of the magnitudes of the
values, with shape (k,) in working units.
"""

from dataclasses import replace

import numpy as np

from ..numerics.arrays import Array, energy
from ..numerics.iteration import Deadline
from .marquardt import curvature, fit, solve, tied
from .model import Model
from .residuals import residuals_of
from .smooth_terms import allowed_levels

# A source lies within this many standard errors of its true place.
_REACH_ERRORS = 4
# The jackknife's number of blocks. More give steadier errors, and each costs a refit.
_BLOCKS = 8
# The most steps of a refit. Few are needed, since it starts from the fit to all the data.
_REFIT_STEPS = 5


def standard_errors(model: Model) -> tuple[Array, Array]:
    """Return the errors of positions and magnitudes that the curvature of the fit implies.

    Positions are taken about their mean, since the data cannot tell a common shift. Under an
    estimated envelope the values are known only up to a factor, which is left out too. The errors
    grow with the residual's level at each source's lags.
    """
    (k, d), values = model.positions.shape, model.values
    normal, amplitudes = curvature(model), np.abs(values) + 1e-300
    # Under an estimated envelope, this projects out a common factor of the amplitudes.
    is_scale_free = model.data.envelope is None
    scaling = np.eye(k) - is_scale_free * np.outer(amplitudes, amplitudes) / energy(amplitudes)
    parts = [values.real] if model.data.is_real else [values.real, values.imag]
    # Each column is the gradient of one reported quantity with respect to the fit's unknowns.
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


def reach_of_errors(model: Model) -> Array:
    """Return how far a source may lie from its true place, in cells along each axis."""
    return _REACH_ERRORS * standard_errors(model)[0].max(axis=0) + 1e-6


def jackknife(model: Model, deadline: Deadline) -> list[Model]:
    """Return refits of `model`, each with one block of the rows left out.

    A block is a stretch of frequencies on a line, and otherwise a sector of directions.
    """
    f = model.data.waves.f
    order = np.argsort(f[:, 0] if f.shape[1] == 1 else np.arctan2(f[:, 0], f[:, 1]) % np.pi)
    # Blocks hold equal shares of the information, so that each tests the fit alike.
    shares = np.cumsum(model.information[order])
    blocks = np.empty(len(f), int)
    blocks[order] = np.minimum(_BLOCKS * shares / (shares[-1] or 1.0), _BLOCKS - 1)
    return [
        fit(replace(model, included=blocks != block), deadline, _REFIT_STEPS)
        for block in range(_BLOCKS)
    ]


def jackknife_errors(refits: list[Model]) -> tuple[Array, Array]:
    """Return the errors of positions and magnitudes that the spread of `jackknife` refits shows."""
    positions = np.array([each.positions - each.positions.mean(axis=0) for each in refits])
    amplitudes = np.abs([each.values for each in refits])
    if refits[0].data.envelope is None:
        norms = np.linalg.norm(amplitudes, axis=1, keepdims=True)
        amplitudes *= norms.mean() / norms
    # The refits share most of their data, so their spread understates the error by this factor.
    inflation = np.sqrt(len(refits) - 1)
    return positions.std(axis=0) * inflation, amplitudes.std(axis=0) * inflation


def drift(model: Model) -> float:
    """Return the rms share by which the warp changes the spacing of the fringes over the band.

    It is 0 for a warp below level 3, which is at most a constant.
    """
    if model.level("warp") < 3:
        return 0.0
    along, shares = model.data.along, model.information / model.information.sum()
    order = np.argsort(along)
    pace = np.gradient(np.asarray(model.terms["warp"].curve)[order], along[order])
    return float(np.sqrt(shares[order] @ pace**2))


def reported_errors(model: Model, refits: list[Model]) -> tuple[Array, Array]:
    """Return the errors that `locate` reports, which allow for what the data leaves unknown.

    They are the larger of `standard_errors` and the `jackknife_errors` of `refits`, which may be
    empty, widened by any `drift`. A term that the criterion passed over may still be there, too
    faint or too like another to show. So the curvature is that of a model with the first level of
    background, and under an estimated envelope of warp, where those apply.
    """
    wider, is_envelope_estimated = model, model.data.envelope is None
    # Under a given envelope, the message says that a pair's ratio assumes no background.
    may_have = {
        "background": is_envelope_estimated or len(model) > 2,
        "warp": is_envelope_estimated and not model.data.is_even,
    }
    for name, applies in may_have.items():
        if applies and not model.level(name) and 1 in allowed_levels(model.data, name):
            wider = wider.with_term(name, 1)
    position_errors, value_errors = standard_errors(wider)
    if model.is_lattice:  # that the sources are equal was assumed, and not measured
        value_errors = standard_errors(replace(wider, is_lattice=False))[1]
    if refits:
        position_errors, value_errors = map(
            np.maximum, (position_errors, value_errors), jackknife_errors(refits)
        )
    # Stray light also makes a pair's fringes fainter, so its two sources could even be equal.
    if is_envelope_estimated and len(model) == 2:
        value_errors = np.maximum(value_errors, np.ptp(np.abs(model.values)) / 2)
    from_drift = drift(model) * (model.positions - model.positions.mean(axis=0))
    return np.hypot(position_errors, from_drift), np.minimum(
        value_errors, np.abs(model.values).max() / 2
    )
