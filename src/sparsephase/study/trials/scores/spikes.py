"""Score an answer for spikes on a grid, and give it the verdict that `recover` would.

The score compares the answer with the true signal. The verdict sees only the data and what the
method was told, so the tables show how often it calls a wrong answer "recovered".
methods/spikes.py describes the two forms of an answer: on a line, and on the circle of the DFT.
"""

from math import prod
from typing import Any

import numpy as np

from ....grid.bins import Bins
from ....grid.recovery import fit_to_frame
from ....grid.signal_verdict import errors_and_detection_limit, judge
from ....numerics.arrays import Array, dense, energy
from ....numerics.iteration import NEVER
from ....paper.noisy_tspr import with_noise_bound
from ....paper.problem import Estimate
from ....signals.alignment import on_common_grid
from ..instances import Instance
from ..measurements import chosen_facts
from ..measurements.spikes import measure
from ..methods.catalogue import method_named
from ..methods.spikes import build_problem
from ..points import SpikesPoint
from ..recipe import Recipe
from . import Criterion
from .cramer_rao import bound_on_values
from .matching import aligned_spikes, has_wrong_support, relative_error

# A trial's cells in `trials.parquet`, by column name.
Columns = dict[str, Any]

# The Cramér-Rao bound inverts a matrix with a row for each spike, so it is left out beyond this.
_MAX_SPIKES_FOR_BOUND = 1000


def score(
    criterion: Criterion,
    recipe: Recipe,
    instance: Instance[SpikesPoint],
    estimate: Estimate,
    details: dict[str, Any],
) -> tuple[bool, Columns]:
    """Return whether the answer meets the criterion, and the trial's cells.

    Those always include `error` and `found_support`. Where they apply, there are also the verdict's
    `status`, `residual` and `message`, and `wrong_support`, `bound`, and the
    error of an SDP's matrix in the spectral norm (`lifted_error`) and as `frobenius_error`.
    """
    if "grid" in details:
        columns = _score_on_circle(recipe, instance, estimate, tuple(details["grid"]))
    else:
        columns = _score_on_line(recipe, instance, estimate)
    if instance.point.snr is not None and 0 < len(instance.values) <= _MAX_SPIKES_FOR_BOUND:
        data, facts = measure(instance)
        is_on_lags = instance.point.noise_on == "lags" and data.lags is not None
        columns["bound"] = bound_on_values(instance.array(), data.dft, facts["noise"], is_on_lags)
    # The trace of the lifted matrix is lag 0, which is the true energy. Its leading eigenvalue is
    # the energy of the estimate. The matrix has rank one if the two are equal.
    is_rank_one = energy(estimate.values) >= (1 - criterion.tolerance) * energy(instance.values)
    tests = {
        "error": columns["error"] < criterion.tolerance,
        "support": columns["found_support"],
        "rank-one": is_rank_one,
    }
    return tests[criterion.success], columns


def _score_on_line(recipe: Recipe, instance: Instance[SpikesPoint], estimate: Estimate) -> Columns:
    """Return the cells for an answer on a line, which is judged against the lags."""
    truth, found = aligned_spikes(
        instance.support, instance.values, estimate.support, estimate.values
    )
    true_values = _true_values_on(estimate.support, instance)
    columns: Columns = {"error": relative_error(truth, found), "found_support": bool(true_values)}
    if true_values and estimate.lifted is not None:
        misses = [estimate.lifted - np.outer(x, x.conj()) for x in true_values]
        columns["lifted_error"] = float(min(np.linalg.norm(miss, 2) for miss in misses))
        columns["frobenius_error"] = float(min(np.linalg.norm(miss) for miss in misses))
    method = method_named(recipe.method, "spikes")
    if not method.finds_spikes:
        return columns
    if len(instance.values) and not estimate.values.any():
        return columns | _verdict_on_empty_answer(estimate)  # this saves computing the lags

    data, facts = measure(instance)
    problem, options = build_problem(recipe, data, chosen_facts(facts, recipe.told))
    problem = with_noise_bound(method.solve, problem, options)
    image_shape = (instance.shape[0], instance.shape[1]) if len(instance.shape) == 2 else None
    scaled = Estimate(estimate.support, estimate.values / np.sqrt(problem.scale), estimate.note)
    verdict = judge(problem, fit_to_frame(scaled, image_shape))
    columns |= {"status": verdict.status, "residual": verdict.residual, "message": verdict.message}
    if verdict.status == "recovered":
        deviation = verdict.deviation * np.sqrt(problem.scale)
        _, detection_limit = errors_and_detection_limit(
            estimate.support, estimate.values, deviation, problem.n
        )
        columns["wrong_support"] = has_wrong_support(truth, found, detection_limit)
    return columns


def _score_on_circle(
    recipe: Recipe, instance: Instance[SpikesPoint], estimate: Estimate, grid: tuple[int, ...]
) -> Columns:
    """Return the cells for an answer on a DFT of the shape `grid`, judged against its power."""
    answer = dense(estimate.support, estimate.values, prod(grid)).reshape(grid)
    truth, found = on_common_grid(instance.array(), answer, grid)
    columns: Columns = {
        "error": relative_error(truth, found),
        "found_support": np.array_equal(truth != 0, found != 0),
    }
    data, facts = measure(instance)
    told = chosen_facts(facts, recipe.told)
    if not (estimate.values.any() and data.power().any()):
        return columns | _verdict_on_empty_answer(estimate)
    bins = Bins(data.power(), None, told.get("sparsity"), "", NEVER)
    values = answer[answer != 0].astype(complex if data.is_complex else answer.dtype)
    verdict = bins.judge_as_given((np.flatnonzero(answer), values))
    columns |= {"status": verdict.status, "residual": verdict.residual, "message": verdict.message}
    if verdict.status == "recovered":
        columns["wrong_support"] = has_wrong_support(truth, found, verdict.detection_limit)
    return columns


def _verdict_on_empty_answer(estimate: Estimate) -> Columns:
    return {"status": "failed", "residual": 1.0, "message": estimate.note or "no signal was found"}


def _true_values_on(support: Array, instance: Instance[SpikesPoint]) -> list[Array]:
    """Return the values of the true signal, and of its flip, if it has this support up to a shift.

    The list is empty for a wrong support, and has both versions for a right one that is symmetric.
    """
    if len(support) != len(instance.support):
        return []
    gaps, true_gaps = np.diff(support), np.diff(instance.support)
    versions = ((true_gaps, instance.values), (true_gaps[::-1], instance.values[::-1].conj()))
    return [values for version_gaps, values in versions if np.array_equal(version_gaps, gaps)]
