"""Score an answer for spikes on a grid, and give it the verdict that `recover` would."""

from math import prod
from typing import Any

import numpy as np

from ....grid import with_bound
from ....grid.bins import Bins
from ....grid.recovery import fit_to_frame
from ....grid.signal_verdict import judge, uncertainty
from ....numerics.arrays import Array, dense, energy
from ....numerics.iteration import NEVER
from ....paper.problem import Estimate
from ....signals.alignment import align
from ..instances import Instance
from ..methods import BUILT_IN, Recipe
from ..methods.spikes import pose
from ..own_code import is_own
from ..parts import measure
from ..points import SpikesPoint
from . import Criterion
from .cramer_rao import cramer_rao
from .matching import aligned_spikes, error_of, has_wrong_support

Columns = dict[str, Any]

# These return no signal to be judged.
_WITHOUT_VERDICT = [BUILT_IN["spikes"][name] for name in ("identifiability", "support-step")]
# The bound inverts a matrix with a row for each spike, so it is left out beyond this many.
_MOST_BOUNDED_SPIKES = 1000


def score(
    criterion: Criterion,
    recipe: Recipe,
    instance: Instance[SpikesPoint],
    estimate: Estimate,
    details: dict[str, Any],
) -> tuple[bool, Columns]:
    """Whether the trial succeeded, and its columns."""
    if "grid" in details:
        columns = _on_a_circle(recipe, instance, estimate, tuple(details["grid"]))
    else:
        columns = _on_a_line(recipe, instance, estimate)
    if instance.point.snr is not None and 0 < len(instance.values) <= _MOST_BOUNDED_SPIKES:
        data, told = measure(instance, ["noise"])
        is_on_lags = instance.point.noise_on == "lags" and data.lags is not None
        columns["bound"] = cramer_rao(instance.array(), data.dft, told["noise"], is_on_lags)
    # Lag 0 fixes the trace of the lifted matrix, and the estimate is its leading eigenpair.
    is_rank_one = energy(estimate.values) >= (1 - criterion.tolerance) * energy(instance.values)
    tests = {
        "error": columns["error"] < criterion.tolerance,
        "support": columns["found_support"],
        "rank-one": is_rank_one,
    }
    return tests[criterion.success], columns


def _on_a_line(recipe: Recipe, instance: Instance[SpikesPoint], estimate: Estimate) -> Columns:
    pair = aligned_spikes(instance.support, instance.values, estimate.support, estimate.values)
    truths = _equivalents_on(estimate.support, instance)
    columns: Columns = {"error": error_of(*pair), "found_support": bool(truths)}
    if truths and estimate.lifted is not None:
        errors = (np.linalg.norm(estimate.lifted - np.outer(x, x.conj()), 2) for x in truths)
        columns["lifted_error"] = float(min(errors))
    if recipe.function in _WITHOUT_VERDICT:
        return columns
    if len(instance.values) and not estimate.values.any():  # which spares forming the lags
        return columns | _nothing_found(estimate)

    problem, options = pose(recipe, *measure(instance, recipe.told))
    problem = problem if is_own(recipe.function) else with_bound(recipe.function, problem, options)
    shape = (instance.shape[0], instance.shape[1]) if len(instance.shape) == 2 else None
    scaled = Estimate(estimate.support, estimate.values / np.sqrt(problem.scale), estimate.note)
    verdict = judge(problem, fit_to_frame(scaled, shape))
    columns |= {"status": verdict.status, "residual": verdict.residual, "message": verdict.message}
    if verdict.status == "recovered":
        deviation = verdict.deviation * np.sqrt(problem.scale)
        limit = uncertainty(estimate.support, estimate.values, deviation, problem.n)[1]
        columns["wrong_support"] = has_wrong_support(*pair, limit)
    return columns


def _on_a_circle(
    recipe: Recipe, instance: Instance[SpikesPoint], estimate: Estimate, grid: tuple[int, ...]
) -> Columns:
    """The answer's support holds flat indices into `grid`, and a shift wraps around."""
    answer = dense(estimate.support, estimate.values, prod(grid)).reshape(grid)
    truth, found = align(instance.array(), answer, grid)
    columns: Columns = {
        "error": error_of(truth, found),
        "found_support": np.array_equal(truth != 0, found != 0),
    }
    data, told = measure(instance, recipe.told)
    if not (estimate.values.any() and data.power().any()):
        return columns | _nothing_found(estimate)
    bins = Bins(data.power(), None, told.get("sparsity"), "", NEVER)
    spikes = (
        np.flatnonzero(answer),
        answer[answer != 0].astype(complex if data.is_complex else answer.dtype),
    )
    verdict = bins.judge_as_given(spikes)
    columns |= {"status": verdict.status, "residual": verdict.residual, "message": verdict.message}
    if verdict.status == "recovered":
        columns["wrong_support"] = has_wrong_support(truth, found, verdict.detection_limit)
    return columns


def _nothing_found(estimate: Estimate) -> Columns:
    return {"status": "failed", "residual": 1.0, "message": estimate.note or "no signal was found"}


def _equivalents_on(support: Array, instance: Instance[SpikesPoint]) -> list[Array]:
    """The true values, for each of the signal and its flip that has this support."""
    gaps, own = np.diff(support), np.diff(instance.support)
    versions = ((own, instance.values), (own[::-1], instance.values[::-1].conj()))
    same_size = len(support) == len(instance.support)
    return [values for steps, values in versions if same_size and np.array_equal(steps, gaps)]
