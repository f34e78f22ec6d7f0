"""Score an answer for spikes on a grid, and give it the verdict that `recover` would.

The score compares the answer with the true signal. The verdict sees only the data and what the
method was told, so the tables show how often it calls a wrong answer "recovered".
methods/spikes.py describes the two forms of an answer: on a line, and on the circle of the DFT.
"""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from ....grid.candidate import Candidate
from ....grid.data import GivenLags, GivenPower
from ....grid.request import Request
from ....grid.spectrum.twins import with_twin_marked
from ....grid.verdict.judge import judge
from ....grid.verdict.reasons import Reason
from ....numerics.arrays import Array, dense, energy
from ....paper.noisy_tspr import with_noise_bound
from ....paper.problem import Estimate
from ....signals.alignment import on_common_grid
from ....signals.autocorrelation import two_sided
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
    `status`, `residual`, `message` and `stated_error`, and `wrong_support`, `bound`, and the error
    of an SDP's matrix in the spectral norm (`lifted_error`) and as `frobenius_error`.
    """
    if "grid" in details:
        grid = tuple(details["grid"])
        answer = dense(estimate.support, estimate.values, prod(grid)).reshape(grid)
        truth, found = on_common_grid(instance.array(), answer, grid)
        columns: Columns = {"found_support": np.array_equal(truth != 0, found != 0)}
    else:
        spikes = instance.support, instance.values, estimate.support, estimate.values
        truth, found = aligned_spikes(*spikes)
        columns = _on_the_true_support(instance, estimate)
    columns["error"] = relative_error(truth, found)
    if method_named(recipe.method, "spikes").finds_spikes:
        verdict = details.get("verdict") or _verdict(recipe, instance, estimate, details)
        columns |= {name: verdict[name] for name in ("status", "residual", "message")}
        if verdict["status"] == "recovered":
            columns["wrong_support"] = has_wrong_support(truth, found, verdict["detection_limit"])
        if 0 < verdict.get("expected_error", np.inf) < np.inf:
            columns["stated_error"] = verdict["expected_error"]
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


def _on_the_true_support(instance: Instance[SpikesPoint], estimate: Estimate) -> Columns:
    """Return whether an answer on a line has the true support, and if so its matrix's errors."""
    true_values = _true_values_on(estimate.support, instance)
    columns: Columns = {"found_support": bool(true_values)}
    if true_values and estimate.lifted is not None:
        misses = [estimate.lifted - np.outer(x, x.conj()) for x in true_values]
        columns["lifted_error"] = float(min(np.linalg.norm(miss, 2) for miss in misses))
        columns["frobenius_error"] = float(min(np.linalg.norm(miss) for miss in misses))
    return columns


def _verdict(
    recipe: Recipe, instance: Instance[SpikesPoint], estimate: Estimate, details: dict[str, Any]
) -> Columns:
    """Return the fields of the `Result` that `recover` would give for this answer, as it stands."""
    if len(instance.values) and not estimate.values.any():  # this saves computing the data
        message = estimate.note or Reason.NO_SIGNAL.given().sentence
        return {"status": "failed", "residual": 1.0, "message": message}
    data, facts = measure(instance)
    problem, options = build_problem(recipe, data, chosen_facts(facts, recipe.told))
    problem = with_noise_bound(method_named(recipe.method, "spikes").solve, problem, options)
    request = Request.of_problem(problem, recipe.method)
    scaled = replace(estimate, values=estimate.values / np.sqrt(problem.scale))
    if "grid" in details:
        power = GivenPower(data.power() / problem.scale, problem.scale)
        places = np.transpose(np.unravel_index(scaled.support, details["grid"]))
        values = scaled.values.astype(complex) if data.is_complex else scaled.values
        candidate = Candidate.of(power, places, values, note=estimate.note)
    else:
        lags = problem.lags
        if len(instance.shape) == 2:
            lags = two_sided(lags).reshape([2 * size - 1 for size in instance.shape])
        candidate = Candidate.of_estimate(GivenLags(lags, problem.scale), scaled)
    request = replace(request, data=candidate.data)
    return vars(judge(request, [with_twin_marked(request, candidate)]))


def _true_values_on(support: Array, instance: Instance[SpikesPoint]) -> list[Array]:
    """Return the values of the true signal, and of its flip, if it has this support up to a shift.

    The list is empty for a wrong support, and has both versions for a right one that is symmetric.
    """
    if len(support) != len(instance.support):
        return []
    gaps, true_gaps = np.diff(support), np.diff(instance.support)
    versions = ((true_gaps, instance.values), (true_gaps[::-1], instance.values[::-1].conj()))
    return [values for version_gaps, values in versions if np.array_equal(version_gaps, gaps)]
