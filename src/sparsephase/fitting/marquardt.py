"""Weighted Levenberg-Marquardt on the power, over the sources and the smooth terms at once.

    θ ← θ + (JᵀWJ + λ diag(JᵀWJ))⁻¹ JᵀW (power - predicted)

W is the inverse variance times a robust weight, both refitted between steps. The unknowns θ are
ordered: each coordinate of the positions, real parts, imaginary parts if any, the smooth terms.

The searches in sources/spectra/ call `fit` on each model that they propose, and criterion.py then
compares the results.

This is the fit for measured data, and has its own loop because the weights change between steps,
steps are bounded, and a large Jacobian is only sampled. numerics/ideal_sources.py fits many
guesses at once under fixed weights, and numerics/lag_fit.py fits only values, to lags.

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

# With a larger Jacobian than this, the curvature comes from a sample of the rows, which slows
# convergence a little; the gradient, and so the answer, still uses them all.
_MAX_JACOBIAN_ENTRIES = 12_000_000
# From this many sources the curvature is formed in single precision, at twice the speed.
_SINGLE_PRECISION_SOURCES = 16
# A step that gains less chi-square than this for each unknown is the last. Lower takes more steps.
_CONVERGED_GAIN_PER_UNKNOWN = 0.01
# So is a step that gains less than this share of the chi-square, and less than 1.
_CONVERGED_GAIN_SHARE = 1e-3
# Neither ends the fit while a refit of the noise changes the log of the total variance by this.
_SETTLED_LOG_VARIANCE = 0.1
# The most that a step may move a source along an axis. Longer steps can jump to another fringe.
_MAX_MOVE_CELLS = 0.7
# The most that a step may change the logarithm of the envelope or of the contrast. Longer steps
# outrun the linear approximation.
_MAX_LOG_STEP = 2.0
# The envelope counts as lost in the noise where its squared signal-to-noise ratio is below this.
_VISIBLE_SNR_SQUARED = 0.01
# λ at the first step. Higher starts more cautiously.
_FIRST_DAMPING = 1e-3
# The least λ, so that a few failed steps can raise it to a useful size again.
_MIN_DAMPING = 1e-9
# λ grows by this factor after a step that fails, and shrinks by it after one that succeeds.
_DAMPING_FACTOR = 8
# The fit ends when so many tries at one step fail. Each costs a solve and a prediction.
_TRIES_PER_STEP = 6


def fit(model: Model, deadline: Deadline, steps: int = 12) -> Model:
    """Return `model` with its sources, smooth terms and noise fitted to its data.

    The number of sources and the levels of the terms stay. The fit ends on convergence, after
    `steps` steps, or at the deadline.
    """
    damping = _FIRST_DAMPING
    for _ in range(steps):
        if deadline.passed:
            break
        last, model = model, model.with_noise_refitted()
        normal, slope, ties = normal_equations(model)
        before = model.weights @ model.residual**2
        for _ in range(_TRIES_PER_STEP):
            step = solve(normal, slope, damping)
            trial = moved(model, step if ties is None else ties @ step)
            if (gain := before - model.weights @ trial.residual**2) > 0:
                break
            damping *= _DAMPING_FACTOR
        else:
            break
        settled = abs(np.log(model.variance.sum() / last.variance.sum())) < _SETTLED_LOG_VARIANCE
        model, damping = trial, max(damping / _DAMPING_FACTOR, _MIN_DAMPING)
        small_gain = max(
            _CONVERGED_GAIN_PER_UNKNOWN * len(slope), min(_CONVERGED_GAIN_SHARE * before, 1)
        )
        if settled and gain < small_gain:
            break
    return model.with_noise_refitted()


def normal_equations(model: Model) -> tuple[Array, Array, Array | None]:
    """Return the matrix and the right side of a step's equations, and the result of `tied`.

    For a lattice the equations are along the tied directions, and `ties @ step` gives the step in
    all the unknowns.
    """
    normal, slope, ties = curvature(model), gradient(model), tied(model)
    if model.level("contrast"):
        # The index, from the end, of the contrast's constant coefficient.
        mean = -sum(
            len(model.terms[name].coefficients) for name in ("contrast", "warp", "background")
        )
        # It is held still if the mean contrast would pass 1; and for a pair of sources, whose
        # contrast cannot be told from the ratio of their values.
        if len(model) <= 2 or (model.terms["contrast"].coefficients[0] >= 0 and slope[mean] > 0):
            normal[mean] = 0
            normal[:, mean] = 0
            slope[mean] = 0
            normal[mean, mean] = 1
    return (normal, slope, None) if ties is None else (ties.T @ normal @ ties, slope @ ties, ties)


def terms_equations(model: Model) -> tuple[Array, Array]:
    """Return the matrix and the right side of the normal equations for the smooth terms alone.

    With many sources these are a cheap stand-in, as the fringes then hardly affect the terms.
    """
    slopes = _derivatives_by_term(model).items()
    jacobian = np.hstack([model.terms[name].columns * slope[:, None] for name, slope in slopes])
    weighted = jacobian.T * model.weights
    return weighted @ jacobian + 1e-30 * np.eye(len(weighted)), weighted @ model.residual


def curvature(model: Model) -> Array:
    """Return JᵀWJ, with a row and a column for each unknown, plus weak priors on its diagonal.

    The priors settle what the data cannot: the common shift, phase and scale.
    """
    data, (k, d), slopes = model.data, model.positions.shape, _derivatives_by_term(model)
    width = k * (d + 2) + sum(len(term.coefficients) for term in model.terms.values())
    rows: Array | slice = slice(None)
    if len(data) * width > _MAX_JACOBIAN_ENTRIES and len(data) > 16 * width:
        count = max(_MAX_JACOBIAN_ENTRIES // width, 8 * width)
        rows = np.sort(np.random.default_rng(0).choice(len(data), count, replace=False))
    real_type, complex_type = (
        (np.float32, np.complex64)
        if k >= _SINGLE_PRECISION_SOURCES
        else (np.float64, np.complex128)
    )
    root_weights = np.sqrt(model.weights[rows])
    # Scaling by `unit` keeps the products within the range of single precision.
    unit = np.abs(root_weights * model.mean[rows]).max() or 1.0
    root_weights = root_weights / unit
    waves = model.waves.matrix(model.positions, rows, complex_type)
    waves *= (root_weights * _derivative_by_field(model)[rows]).astype(complex_type)[:, None]
    by_position = (
        waves.imag * model.values.astype(real_type) if data.is_real else (waves * model.values).imag
    )
    parts = [
        by_position * (2 * np.pi * axis[:, None]).astype(real_type)
        for axis in model.waves.f[rows].T
    ]
    if model.level("contrast"):
        waves += np.outer(root_weights * _derivative_by_energy(model)[rows], model.values.conj())
    parts += [waves.real] if data.is_real else [waves.real, -waves.imag]
    parts += [
        model.terms[name].columns[rows] * (root_weights * slope[rows])[:, None]
        for name, slope in slopes.items()
    ]
    jacobian: Array = np.concatenate(parts, axis=1, dtype=real_type)
    normal = (jacobian.T @ jacobian).astype(float) * (unit**2 * len(data) / len(jacobian))
    # Each prior's standard deviation is about the largest size that its unknown could have.
    term_ranges = {
        "envelope": 5.0,
        "contrast": 2.0,
        "warp": 1.0,
        "background": np.abs(model.mean).max() or 1.0,
    }
    sizes = [
        max(data.waves.shape),
        np.abs(model.values).max() or 1.0,
        *(term_ranges[n] for n in TERMS),
    ]
    spreads = np.repeat(sizes, _unknown_counts(model))
    floor = 30 * np.finfo(real_type).eps + 1e-11
    return normal + np.diag(spreads**-2.0 + floor * normal.diagonal())


def gradient(model: Model) -> Array:
    """Return JᵀW times the residual, with an entry for each unknown, without forming J."""
    weighted = model.weights * model.residual
    terms = weighted * _derivative_by_field(model)
    sums = model.waves.at(np.vstack([model.waves.f.T * terms, terms]), model.positions)
    by_position = 2 * np.pi * (sums[:-1] * model.values).imag
    by_value = sums[-1] + weighted @ _derivative_by_energy(model) * model.values.conj()
    values = [by_value.real] if model.data.is_real else [by_value.real, -by_value.imag]
    smooth = [
        (weighted * slope) @ model.terms[name].columns
        for name, slope in _derivatives_by_term(model).items()
    ]
    return np.concatenate([by_position.ravel(), *values, *smooth])


def solve(normal: Array, right: Array, damping: float = 0.0) -> Array:
    """Return (normal + damping × its diagonal)⁻¹ right, for a vector or a matrix `right`.

    If rounding makes the Cholesky factorisation fail, it is tried again with more damping.
    """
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
    """Return the directions in which a lattice can change and stay one, or None for other models.

    They are columns over all the unknowns: the spacing along each axis, the common amplitude, the
    phase step if the values are complex, and each coefficient of the smooth terms.
    """
    if not model.is_lattice:
        return None
    ranks, v = np.c_[np.arange(len(model)) - (len(model) - 1) / 2], np.c_[model.values]
    turned = 1j * ranks * v
    values = v if model.data.is_real else np.block([[v.real, turned.real], [v.imag, turned.imag]])
    smooth = sum(len(term.coefficients) for term in model.terms.values())
    return linalg.block_diag(*[ranks] * model.positions.shape[1], values, np.eye(smooth))


def moved(model: Model, step: Array) -> Model:
    """Return `model` after a `step` in its unknowns, shortened where that would go too far."""
    (k, d), is_real = model.positions.shape, model.data.is_real
    moves, changes, *smooth = np.split(step, np.cumsum(_unknown_counts(model)[:-1]))
    steps = dict(zip(model.terms, smooth, strict=True))
    # Where the envelope has sunk below the noise, only a rise of its logarithm is limited.
    matters = model.weights * (model.mean - model.background) ** 2 > _VISIBLE_SNR_SQUARED
    logs = [model.terms[name].columns @ steps[name] for name in ("envelope", "contrast")]
    longest = max(np.max(np.where(matters, np.abs(each), each)) for each in logs)
    share = _MAX_LOG_STEP / max(longest, _MAX_LOG_STEP)
    moves = moves.reshape(d, k).T
    moves = moves if model.is_lattice else np.clip(moves, -_MAX_MOVE_CELLS, _MAX_MOVE_CELLS)
    values = model.values + share * (changes if is_real else changes[:k] + 1j * changes[k:])
    if model.is_lattice and not is_real:
        # A linear step leaves the sizes and the phase steps slightly unequal, so even them out.
        values = np.abs(values).mean() * np.sign(np.vdot(values[:-1], values[1:])) ** np.arange(k)
    terms = {
        name: term.at(term.coefficients + share * steps[name]) for name, term in model.terms.items()
    }
    # The mean contrast is at most 1, so its logarithm is at most 0.
    terms["contrast"].coefficients[:1] = np.minimum(terms["contrast"].coefficients[:1], 0)
    return replace(model, positions=model.positions + share * moves, values=values, terms=terms)


def _unknown_counts(model: Model) -> list[int]:
    """Return the number of unknowns in the positions, in the values, and in each smooth term."""
    values = len(model) * (1 if model.data.is_real else 2)
    return [model.positions.size, values, *(len(t.coefficients) for t in model.terms.values())]


def _derivative_by_field(model: Model) -> Array:
    """Return c for each row, such that a small change dF changes the power by Re(c dF)."""
    return 2 * model.envelope * model.contrast * model.field.conj()


def _derivative_by_energy(model: Model) -> Array:
    """Return twice the power's derivative by S, which is 0 at full contrast."""
    return 2 * model.envelope * (1 - model.contrast)


def _derivatives_by_term(model: Model) -> dict[str, Array]:
    """Return the derivative of the power by the curve of each term that has coefficients."""
    slopes = {"envelope": model.predicted - model.background, "contrast": model.fringes}
    if model.level("warp"):
        moment = model.waves.field(model.positions, model.positions[:, 0] * model.values)
        slopes["warp"] = 2 * np.pi * (_derivative_by_field(model) * moment).imag
    slopes["background"] = np.ones(len(model.data))
    return {name: slope for name, slope in slopes.items() if len(model.terms[name].coefficients)}
