"""Weighted Levenberg-Marquardt on the power, over the sources and the smooth terms at once.

    θ ← θ + (JᵀWJ + λ diag(JᵀWJ))⁻¹ JᵀW (power - predicted)

W is the inverse variance times a robust weight, both refitted between steps. The unknowns θ are
ordered: each coordinate of the positions, real parts, imaginary parts if any, the smooth terms.

References
----------
Marquardt, "An algorithm for least-squares estimation of nonlinear parameters", J. SIAM 11 (1963).
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..numerics.arrays import Array
from ..numerics.iteration import Deadline
from .model import Model
from .smooth_terms import TERMS

# Entries of the Jacobian. Beyond this the curvature comes from a sample of the rows, which slows
# convergence a little; the gradient, and so the answer, still uses them all.
_LARGEST_JACOBIAN = 12_000_000
# From this many sources the curvature is formed in single precision, at twice the speed.
_SINGLE_FROM = 16
# A step that gains less chi-square than this for each unknown, or than this share, is the last.
_CONVERGED, _CONVERGED_SHARE = 0.01, 1e-3
# The most that a step may move a source, in cells, and a logarithm where that matters.
_LONGEST_MOVE, _LONGEST_LOG_STEP = 0.7, 2.0
_RETRIES = 6


def fit(model: Model, deadline: Deadline, steps: int = 12) -> Model:
    """Up to `steps` steps from `model`, with the noise refitted before each."""
    damping = 1e-3
    for _ in range(steps):
        if deadline.passed:
            break
        last, model = model, model.with_noise_refitted()
        normal, slope, ties = normal_equations(model)
        before = model.weights @ model.residual**2
        for _ in range(_RETRIES):
            step = solve(normal, slope, damping)
            trial = moved(model, step if ties is None else ties @ step)
            if (gain := before - model.weights @ trial.residual**2) > 0:
                break
            damping *= 8
        else:
            break
        settled = abs(np.log(model.variance.sum() / last.variance.sum())) < 0.1
        model, damping = trial, max(damping / 8, 1e-9)
        if settled and gain < max(_CONVERGED * len(slope), min(_CONVERGED_SHARE * before, 1)):
            break
    return model.with_noise_refitted()


def normal_equations(model: Model) -> tuple[Array, Array, Array | None]:
    """The curvature and the gradient, along the directions that are `tied` if any are."""
    normal, slope, ties = curvature(model), gradient(model), tied(model)
    if model.level("contrast"):
        mean = -sum(
            len(model.terms[name].coefficients) for name in ("contrast", "warp", "background")
        )
        # The mean contrast is at most 1, and a pair's cannot be told from the ratio of its values.
        if len(model) <= 2 or (model.terms["contrast"].coefficients[0] >= 0 and slope[mean] > 0):
            normal[mean], normal[:, mean], slope[mean], normal[mean, mean] = 0, 0, 0, 1
    return (normal, slope, None) if ties is None else (ties.T @ normal @ ties, slope @ ties, ties)


def terms_equations(model: Model) -> tuple[Array, Array]:
    """The same for the smooth terms alone, which many sources' fringes hardly affect."""
    slopes = _slopes(model).items()
    jacobian = np.hstack([model.terms[name].columns * slope[:, None] for name, slope in slopes])
    weighted = jacobian.T * model.weights
    return weighted @ jacobian + 1e-30 * np.eye(len(weighted)), weighted @ model.residual


def curvature(model: Model) -> Array:
    """JᵀWJ, plus weak priors that settle what the data cannot: shift, phase and scale."""
    data, (k, d), slopes = model.data, model.positions.shape, _slopes(model)
    width = k * (d + 2) + sum(len(term.coefficients) for term in model.terms.values())
    rows: Array | slice = slice(None)
    if len(data) * width > _LARGEST_JACOBIAN and len(data) > 16 * width:
        count = max(_LARGEST_JACOBIAN // width, 8 * width)
        rows = np.sort(np.random.default_rng(0).choice(len(data), count, replace=False))
    real, kind = (np.float32, np.complex64) if k >= _SINGLE_FROM else (np.float64, np.complex128)
    root = np.sqrt(model.weights[rows])
    unit = np.abs(root * model.mean[rows]).max() or 1.0
    root = root / unit
    waves = model.waves.matrix(model.positions, rows, kind)
    waves *= (root * _by_field(model)[rows]).astype(kind)[:, None]
    sliding = (
        waves.imag * model.values.astype(real) if data.is_real else (waves * model.values).imag
    )
    parts = [sliding * (2 * np.pi * axis[:, None]).astype(real) for axis in model.waves.f[rows].T]
    if model.level("contrast"):
        waves += np.outer(root * _by_energy(model)[rows], model.values.conj())
    parts += [waves.real] if data.is_real else [waves.real, -waves.imag]
    parts += [
        model.terms[name].columns[rows] * (root * slope[rows])[:, None]
        for name, slope in slopes.items()
    ]
    jacobian: Array = np.concatenate(parts, axis=1, dtype=real)
    normal = (jacobian.T @ jacobian).astype(float) * (unit**2 * len(data) / len(jacobian))
    largest = {
        "envelope": 5.0,
        "contrast": 2.0,
        "warp": 1.0,
        "background": np.abs(model.mean).max() or 1.0,
    }
    sizes = [max(data.waves.shape), np.abs(model.values).max() or 1.0, *(largest[n] for n in TERMS)]
    spreads = np.repeat(sizes, _counts(model))
    floor = 30 * np.finfo(real).eps + 1e-11
    return normal + np.diag(spreads**-2.0 + floor * normal.diagonal())


def gradient(model: Model) -> Array:
    """JᵀW times the residual."""
    weighted = model.weights * model.residual
    terms = weighted * _by_field(model)
    sums = model.waves.at(np.vstack([model.waves.f.T * terms, terms]), model.positions)
    sliding = 2 * np.pi * (sums[:-1] * model.values).imag
    own = sums[-1] + weighted @ _by_energy(model) * model.values.conj()
    values = [own.real] if model.data.is_real else [own.real, -own.imag]
    smooth = [
        (weighted * slope) @ model.terms[name].columns for name, slope in _slopes(model).items()
    ]
    return np.concatenate([sliding.ravel(), *values, *smooth])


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


def tied(model: Model) -> Array | None:
    """For a lattice, the directions that keep it one: spacing, amplitude, phase step, terms."""
    if not model.is_lattice:
        return None
    ranks, v = np.c_[np.arange(len(model)) - (len(model) - 1) / 2], np.c_[model.values]
    turned = 1j * ranks * v
    values = v if model.data.is_real else np.block([[v.real, turned.real], [v.imag, turned.imag]])
    smooth = sum(len(term.coefficients) for term in model.terms.values())
    return linalg.block_diag(*[ranks] * model.positions.shape[1], values, np.eye(smooth))


def moved(model: Model, step: Array) -> Model:
    (k, d), is_real = model.positions.shape, model.data.is_real
    moves, changes, *smooth = np.split(step, np.cumsum(_counts(model)[:-1]))
    steps = dict(zip(model.terms, smooth, strict=True))
    # Where the envelope has sunk below the noise, its logarithm may fall as it likes.
    matters = model.weights * (model.mean - model.background) ** 2 > 0.01
    logs = [model.terms[name].columns @ steps[name] for name in ("envelope", "contrast")]
    longest = max(np.max(np.where(matters, np.abs(each), each)) for each in logs)
    share = _LONGEST_LOG_STEP / max(longest, _LONGEST_LOG_STEP)
    moves = moves.reshape(d, k).T
    moves = moves if model.is_lattice else np.clip(moves, -_LONGEST_MOVE, _LONGEST_MOVE)
    values = model.values + share * (changes if is_real else changes[:k] + 1j * changes[k:])
    if model.is_lattice and not is_real:
        values = np.abs(values).mean() * np.sign(np.vdot(values[:-1], values[1:])) ** np.arange(k)
    terms = {
        name: term.at(term.coefficients + share * steps[name]) for name, term in model.terms.items()
    }
    terms["contrast"].coefficients[:1] = np.minimum(terms["contrast"].coefficients[:1], 0)
    return replace(model, positions=model.positions + share * moves, values=values, terms=terms)


def _counts(model: Model) -> list[int]:
    """The number of unknowns in the positions, in the values, and in each smooth term."""
    values = len(model) * (1 if model.data.is_real else 2)
    return [model.positions.size, values, *(len(t.coefficients) for t in model.terms.values())]


def _by_field(model: Model) -> Array:
    """The power changes by the real part of this times the field's change."""
    return 2 * model.envelope * model.contrast * model.field.conj()


def _by_energy(model: Model) -> Array:
    """What a contrast below 1 takes from |F|² goes to S."""
    return 2 * model.envelope * (1 - model.contrast)


def _slopes(model: Model) -> dict[str, Array]:
    """The derivative of the power by the curve of each term that is present."""
    slopes = {"envelope": model.predicted - model.background, "contrast": model.fringes}
    if model.level("warp"):
        moment = model.waves.field(model.positions, model.positions[:, 0] * model.values)
        slopes["warp"] = 2 * np.pi * (_by_field(model) * moment).imag
    slopes["background"] = np.ones(len(model.data))
    return {name: slope for name, slope in slopes.items() if len(model.terms[name].coefficients)}
