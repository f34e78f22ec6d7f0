"""Weighted Levenberg-Marquardt on the power, over sources, envelope and background at once.

    θ ← θ + (JᵀWJ + λ diag(JᵀWJ))⁻¹ JᵀW (power - predicted)

W is the inverse variance times a robust weight, both refitted between steps. The unknowns θ are
ordered: each coordinate of the positions, real parts, imaginary parts if any, the envelope's shape,
the background.

References
----------
Marquardt, "An algorithm for least-squares estimation of nonlinear parameters", J. SIAM 11 (1963).
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ...numerics.arrays import Array
from ...numerics.clock import Deadline
from .state import Model

# Entries of the Jacobian. Beyond this the curvature comes from a sample of the rows, which slows
# convergence a little; the gradient, and so the answer, still uses them all.
_LARGEST_JACOBIAN = 12_000_000
# From this many sources the curvature is formed in single precision, at twice the speed.
_SINGLE_FROM = 16
# A step that gains less chi-square than this for each unknown is the last.
_CONVERGED = 0.01
# The most that a step may move a source, in cells, and the envelope's logarithm.
_LONGEST_MOVE, _LONGEST_LOG_STEP = 0.7, 2.0
_RETRIES = 6


def fit(model: Model, deadline: Deadline, steps: int = 12) -> Model:
    damping = 1e-3
    for _ in range(steps):
        if deadline.passed:
            break
        last, model = model, model.with_noise_refitted()
        normal, gradient = curvature(model), _gradient(model)
        # Beside one source a free envelope can pass for any background, which is never negative.
        alone = len(model) == 1 and model.view.envelope is None
        if alone or (model.background <= 0 and gradient[-1] < 0):
            normal[-1, :-1] = normal[:-1, -1] = gradient[-1] = 0
        before = model.weights @ model.residual**2
        for _ in range(_RETRIES):
            trial = _moved(model, solve(normal, gradient, damping))
            if (gain := before - model.weights @ trial.residual**2) > 0:
                break
            damping *= 8
        else:
            break
        settled = abs(np.log(model.variance.sum() / last.variance.sum())) < 0.1
        model, damping = trial, max(damping / 8, 1e-9)
        if settled and gain < _CONVERGED * len(gradient):
            break
    return model.with_noise_refitted()


def curvature(model: Model) -> Array:
    """JᵀWJ, plus weak priors that settle what the data cannot: shift, phase and scale."""
    view, (k, d) = model.view, model.positions.shape
    width = k * (d + 2) + len(model.shape)
    rows: Array | slice = slice(None)
    if len(view) * width > _LARGEST_JACOBIAN and len(view) > 16 * width:
        count = max(_LARGEST_JACOBIAN // width, 8 * width)
        rows = np.sort(np.random.default_rng(0).choice(len(view), count, replace=False))
    real, kind = (np.float32, np.complex64) if k >= _SINGLE_FROM else (np.float64, np.complex128)
    root = np.sqrt(model.weights[rows])
    unit = np.abs(root * model.mean[rows]).max() or 1.0
    root = root / unit
    pull = 2 * root * model.envelope[rows] * model.field[rows].conj()
    waves = view.waves.matrix(model.positions, rows, kind)
    waves *= pull.astype(kind)[:, None]
    sliding = (
        waves.imag * model.values.astype(real) if view.is_real else (waves * model.values).imag
    )
    parts = [sliding * (2 * np.pi * axis[:, None]).astype(real) for axis in view.waves.f[rows].T]
    parts += [waves.real] if view.is_real else [waves.real, -waves.imag]
    parts += [model.basis[rows] * (root * (model.predicted[rows] - model.background))[:, None]]
    jacobian: Array = np.concatenate([*parts, root[:, None]], axis=1, dtype=real)
    normal = (jacobian.T @ jacobian).astype(float) * (unit**2 * len(view) / len(jacobian))
    spreads = np.r_[
        np.full(k * d, max(view.waves.shape)),
        np.full(k * (1 if view.is_real else 2), np.abs(model.values).max() or 1.0),
        np.full(len(model.shape), 10.0),
        np.abs(model.mean).max() or 1.0,
    ]
    floor = 30 * np.finfo(real).eps + 1e-11
    return normal + np.diag(spreads**-2.0 + floor * normal.diagonal())


def solve(normal: Array, right: Array, damping: float = 0.0) -> Array:
    """(normal + damping × its diagonal)⁻¹ right, with more damping if rounding calls for it."""
    scale = 1 / np.sqrt(normal.diagonal())
    scaled, weighted = normal * scale * scale[:, None], (right.T * scale).T
    for extra in (0, 1e-8, 1e-6, 1e-4, 1e-2, 1):
        _, answer, failed = linalg.lapack.dposv(
            scaled + (damping + extra) * np.eye(len(scale)), weighted
        )
        if not failed:
            break
    return np.nan_to_num(answer.T * scale).T


def _gradient(model: Model) -> Array:
    """JᵀW times the residual."""
    view, pull = model.view, model.weights * model.residual
    terms = 2 * pull * model.envelope * model.field.conj()
    sums = view.waves.at(np.vstack([view.waves.f.T * terms, terms]), model.positions)
    sliding = 2 * np.pi * (sums[:-1] * model.values).imag
    values = sums[-1].real if view.is_real else np.r_[sums[-1].real, -sums[-1].imag]
    shape = (pull * (model.predicted - model.background)) @ model.basis
    return np.r_[sliding.ravel(), values, shape, pull.sum()]


def _moved(model: Model, step: Array) -> Model:
    k, d = model.positions.shape
    moves, values, shape, background = np.split(step, [k * d, -len(model.shape) - 1, -1])
    moves = np.clip(moves.reshape(d, k).T, -_LONGEST_MOVE, _LONGEST_MOVE)
    values = values if model.view.is_real else values[:k] + 1j * values[k:]
    share = _LONGEST_LOG_STEP / np.abs(model.basis @ shape).max(initial=_LONGEST_LOG_STEP)
    return replace(
        model,
        positions=model.positions + share * moves,
        values=model.values + share * values,
        shape=model.shape + share * shape,
        background=max(model.background + share * background[0], 0.0),
    )
