"""Inputs meant to draw a wrong "recovered", solved as `sparsephase recover` solves a file."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ...formats.contents import Measured, Table
from ...formats.flags import Reading
from ...formats.reading import interpret
from ...numerics.arrays import Array, dense, energy
from ...numerics.lags import dense_lags
from ...paper.problem import Estimate
from ...paper.signals import random_values
from ...reports.recover_report import RecoverReport, recover_signal
from ...signals.factors import Spikes, convolve
from ...signals.simulation import ideal_power
from .attempt import Recipe
from .instances import Instance, Point, stream

# Hazards whose data is a spectrum. Clipping cuts this share of the bins.
_SPECTRA, _CLIPPED = ("off-grid", "order", "photons", "clipped"), 0.03


def draw(seed: int, point: Point, trial: int) -> Instance:
    """A signal of the point's hazard."""
    rng, n, k = stream(seed, point, trial, "signal"), point.n, point.k

    def spikes(length: int, count: int) -> Spikes:
        return np.sort(rng.choice(length, count, replace=False)), valued(count)

    def valued(count: int) -> Array:
        return random_values(point.values, count, rng)

    def symmetric() -> Spikes:
        half = rng.choice(n // 2, k // 2, replace=False)
        return np.sort(np.r_[half, n - 1 - half]), valued(k // 2 * 2)

    def near_periodic() -> Spikes:
        support = np.arange(k) * (n // k)
        support[rng.integers(k)] += 1
        return support, valued(k)

    def off_grid() -> Spikes:
        support, values = spikes(n - 1, k)
        return support + rng.random(k), values

    taps = int(rng.integers(2, 6))
    makers: dict[str | None, Callable[[], Spikes]] = {
        "blurred": lambda: convolve(
            spikes(n - taps, k), (np.arange(taps), rng.uniform(0.2, 1, taps))
        ),
        "product": lambda: convolve(spikes(n // 2, k), spikes(n // 2, taps)),
        "symmetric": symmetric,
        "near-periodic": near_periodic,
        "off-grid": off_grid,
    }
    return Instance(seed, point, trial, *makers.get(point.hazard, lambda: spikes(n, k))())


def measure(instance: Instance) -> Measured:
    point = instance.point
    rng = stream(instance.seed, point, instance.trial, "noise")
    if point.hazard in _SPECTRA:
        data = ideal_power(instance.support[:, None], instance.values, (2 * point.n,))
    else:
        data = dense_lags(dense(instance.support.astype(int), instance.values, point.n))
    if point.hazard == "clipped":
        data = np.minimum(data, np.quantile(data, 1 - _CLIPPED))
    if point.photons:
        data = rng.poisson(data * point.photons / data.mean()) * data.mean() / point.photons
    if point.snr is not None:
        data = data + rng.standard_normal(len(data)) * np.sqrt(energy(data) / len(data)) * 10 ** (
            -point.snr / 20
        )
    if point.hazard in _SPECTRA:
        return interpret(Table.of(data), Reading("power"))
    return Measured(data, [])


def solve(posed: tuple[Measured, int], *, attempts: int = 24) -> RecoverReport:
    return recover_signal(posed[0], {"seed": posed[1], "attempts": attempts})


def attempt(recipe: Recipe, instance: Instance) -> tuple[Estimate, float, dict[str, Any]]:
    seed = int(stream(instance.seed, instance.point, instance.trial, "method").integers(2**32))
    measured, start = measure(instance), time.process_time()
    found = solve((measured, seed), **recipe.options)
    assert found.values is not None
    details = {"status": found.status, "residual": found.residual}
    details["detection_limit"] = found.detection_limit
    seconds = time.process_time() - start
    return Estimate(found.support, found.values, found.message), seconds, details
