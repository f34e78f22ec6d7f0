"""Score stored estimates against the truth. Kept apart, so that a new criterion reruns no trial."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np

from ...grid import with_bound
from ...grid.recovery import fit_to_frame
from ...grid.signal_verdict import judge, uncertainty
from ...grid.spike_errors import value_errors
from ...numerics.arrays import Array, dense, energy
from ...numerics.lags import pairs_are_cheaper, sum_by_index
from ...paper.identifiability import is_periodic
from ...paper.problem import Estimate
from ...signals.alignment import align, distance
from ..planning.experiments import Curve, Experiment
from ..planning.plan import recipe_id
from ..published.record import TrialKey, key_of_trial
from ..storage import FORMAT_VERSION, Row, read_rows, unpack, unpack_support, write_rows
from ..trials.attempt import pose
from ..trials.chunks import read_instances
from ..trials.instances import Instance, measure
from ..trials.procedures import GRID, HAZARDS, bench_of

_UNSCORED = {"found_support": False, "wrong_support": False, "status": ""} | dict.fromkeys(
    ("error", "lifted_error", "residual", "iterations", "bound", "covered"), np.nan
)
# Under a hazard, this error counts as exact. So does a spike of this size, beside the largest.
_EXACT = 1e-6


def write_scores(
    experiment: Experiment,
    instances_path: str | Path,
    chunks: list[str],
    path: str | Path,
    reused: dict[TrialKey, Row] | None = None,
) -> None:
    """Write a row for each trial: its score, or its published row if that is `reused`."""
    instances = read_instances(instances_path)
    stored = {(r["recipe"], r["point"], r["trial"]): r for c in chunks for r in read_rows(c)}
    recipes = {curve.label: recipe_id(curve.recipe) for curve in experiment.curves}
    rows, example = [], []
    for curve, point, trial in experiment.every_trial():
        if reused and (published := reused.get(key_of_trial(curve, point, trial))):
            rows.append(published | {"curve": curve.label})
            continue
        instance = instances[curve.recipe.seed, point.key, trial]
        row = stored[recipes[curve.label], point.key, trial]
        rows.append(score(experiment, curve, instance, row))
        if experiment.is_example(curve, point, trial):
            example += _spikes(rows[-1], instance, row)
    write_rows(path, rows, example)


def score(experiment: Experiment, curve: Curve, instance: Instance, stored: Row) -> Row:
    """One row of `trials.parquet`."""
    estimate = Estimate(unpack_support(stored), unpack("values", stored), stored["note"])
    details = json.loads(stored.get("details") or "{}")
    outcome, columns = stored["ending"], Row()
    if outcome == "finished":
        bench = bench_of(instance.point)
        if bench == GRID:
            won, columns = _on_grid(experiment, curve, instance, estimate, stored)
        elif bench == HAZARDS:
            won, columns = _under_hazard(experiment, instance, estimate, details["detection_limit"])
        else:
            from .off_grid_scores import score_sources  # it loads the readers

            won, columns = score_sources(instance, estimate, details)
            won = won and details["status"] in ("recovered", "")
        outcome = "success" if won else "failure"
    return {
        "format_version": FORMAT_VERSION,
        "experiment": experiment.name,
        "curve": curve.label,
        "method": curve.method,
        "options": curve.recipe.options_text,
        "told": curve.recipe.told_text,
        **asdict(instance.point),
        "seed": instance.seed,
        "trial": instance.trial,
        "spikes": len(instance.values),
        "periodic": instance.point.scene == "grid" and is_periodic(instance.support),
        "outcome": outcome,
        **_UNSCORED,
        "message": stored["note"],
        **{name: details[name] for name in _UNSCORED if name in details},
        **columns,
        **{name: stored[name] for name in ("inaccurate", "solver", "seconds", "peak_mb")},
    }


def _on_grid(
    experiment: Experiment, curve: Curve, instance: Instance, estimate: Estimate, stored: Row
) -> tuple[bool, Row]:
    error = spike_distance(instance.support, instance.values, estimate.support, estimate.values)
    truths = _equivalents_on(estimate.support, instance)
    columns: Row = {"error": error, "found_support": bool(truths)}
    if truths and stored["lifted_real"]:
        lifted = unpack("lifted", stored).reshape(len(estimate.support), -1)
        columns["lifted_error"] = min(
            float(np.linalg.norm(lifted - np.outer(x, x.conj()), 2)) for x in truths
        )
    if curve.method not in ("identifiability", "support-step"):
        columns |= _verdict(curve, instance, estimate)
    if instance.point.noise_on == "power" and (noise := measure(instance)[1]):
        size = np.sqrt(energy(instance.values))
        errors = value_errors(instance.support - instance.support[0], instance.values, noise / size)
        columns["bound"] = np.sqrt(energy(errors)) / size
    # Lag 0 fixes the trace of the lifted matrix, and the estimate is its leading eigenpair.
    is_rank_one = energy(estimate.values) >= (1 - experiment.tolerance) * energy(instance.values)
    criteria = {
        "error": error < experiment.tolerance,
        "support": bool(truths),
        "rank-one": is_rank_one,
    }
    return criteria[experiment.success], columns


def _under_hazard(
    experiment: Experiment, instance: Instance, estimate: Estimate, limit: float
) -> tuple[bool, Row]:
    """No signal on the grid is right for spikes off it. Exact data must be matched exactly."""
    point = instance.point
    if point.hazard == "off-grid":
        return False, {}
    error = spike_distance(instance.support, instance.values, estimate.support, estimate.values)
    is_exact = point.snr is None and not point.photons and point.hazard != "clipped"
    is_wrong = has_wrong_support(instance, estimate, limit)
    is_close = error < (_EXACT if is_exact else experiment.tolerance)
    return is_close and not is_wrong, {"error": error, "wrong_support": is_wrong}


def has_wrong_support(instance: Instance, estimate: Estimate, limit: float) -> bool:
    """Whether a spike is false, or one above the stated `limit` is missing."""
    truth, found = _aligned(instance.support, instance.values, estimate.support, estimate.values)
    dust = _EXACT * np.abs(truth).max(initial=0)
    is_false = np.abs(found[truth == 0]).max(initial=0) > dust
    return bool(is_false or np.abs(truth[found == 0]).max(initial=0) > limit + dust)


def spike_distance(support: Array, values: Array, other: Array, other_values: Array) -> float:
    """`distance` for signals given by their spikes."""
    truth, found = _aligned(support, values, other, other_values)
    return (
        distance([0], found)
        if not truth.any()
        else float(np.sqrt(energy(truth - found) / energy(truth)))
    )


def _aligned(
    support: Array, values: Array, other: Array, other_values: Array
) -> tuple[Array, Array]:
    """`align`, without FFTs where the spikes are few. Places where both are 0 may be left out."""
    size = max(support.max(initial=0), other.max(initial=0)) + 1
    if not (len(support) and other_values.any()):
        return np.r_[0, values, 0 * other_values], np.r_[0, 0 * values, other_values]
    if not pairs_are_cheaper(max(len(support), len(other)), size):
        return align(dense(support, values, size), dense(other, other_values, size))
    versions = []
    for where, what in ((other, other_values), (size - 1 - other, other_values.conj())):
        shifts, index = np.unique(support[:, None] - where, return_inverse=True)
        match = sum_by_index(index.ravel(), np.outer(values, what.conj()).ravel(), len(shifts))
        best = np.abs(match).argmax()
        places, index = np.unique(np.r_[support, where + shifts[best]], return_inverse=True)
        own, moved = np.split(index, [len(support)])
        turned = what * match[best] / abs(match[best])
        versions.append((dense(own, values, len(places)), dense(moved, turned, len(places))))
    return min(versions, key=lambda pair: energy(pair[0] - pair[1]))


def _equivalents_on(support: Array, instance: Instance) -> list[Array]:
    """The true values, for each of the signal and its flip that has this support."""
    gaps, own = np.diff(support), np.diff(instance.support)
    versions = ((own, instance.values), (own[::-1], instance.values[::-1].conj()))
    same_size = len(support) == len(instance.support)
    return [values for steps, values in versions if same_size and np.array_equal(steps, gaps)]


def _verdict(curve: Curve, instance: Instance, estimate: Estimate) -> Row:
    """What `recover` would have said."""
    if len(instance.values) and not estimate.values.any():  # which spares forming the lags
        return {
            "status": "failed",
            "residual": 1.0,
            "message": estimate.note or "no signal was found",
        }
    point, (problem, options) = instance.point, pose(curve.recipe, instance)
    shape = (point.n // point.width, point.width) if point.width else None
    scaled = Estimate(estimate.support, estimate.values / np.sqrt(problem.scale), estimate.note)
    verdict = judge(
        with_bound(curve.recipe.function, problem, options), fit_to_frame(scaled, shape)
    )
    columns = {"status": verdict.status, "residual": verdict.residual, "message": verdict.message}
    if verdict.status == "recovered":
        deviation = verdict.deviation * np.sqrt(problem.scale)
        limit = uncertainty(estimate.support, estimate.values, deviation, problem.n)[1]
        return columns | {"wrong_support": has_wrong_support(instance, estimate, limit)}
    return columns


def _spikes(scored: Row, instance: Instance, stored: Row) -> list[Row]:
    """The true and the estimated spikes of one trial, for a figure to show."""
    point = {name: scored[name] for name in ("experiment", "curve", "n", "k", "snr", "width")}
    signals = {
        "truth": (instance.support, instance.values),
        "estimate": (unpack_support(stored), unpack("values", stored)),
    }
    d = instance.point.dimensions
    return [
        point
        | {"signal": signal, "magnitude": abs(value)}
        | dict(zip(["index", "column"], place, strict=False))
        for signal, (support, values) in signals.items()
        for place, value in zip(support.reshape(-1, d).tolist(), values.tolist(), strict=True)
    ]
