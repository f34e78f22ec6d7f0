"""Score located sources against the truth, or a crystal by the benchmark's test."""

from typing import Any

import numpy as np

from ....numerics import fft
from ....numerics.arrays import Array, energy
from ....numerics.waves import radii
from ....paper.problem import Estimate
from ....signals import simulation
from ....signals.alignment import match_points
from ....signals.spectrum import Spectrum
from ..instances import Instance
from ..measurements.sources import measure
from ..methods import Recipe
from ..methods import rrr_for_crystals as rrr
from ..points import SourcesPoint
from . import Criterion

# Success is every source within this many pixels, every point within this many deviations, or from
# exact samples every source within this share of the period.
_PIXELS, _DEVIATIONS, _EXACT = 0.5, 3.0, 1e-5


def score(
    criterion: Criterion,
    recipe: Recipe,
    instance: Instance[SourcesPoint],
    estimate: Estimate,
    details: dict[str, Any],
) -> tuple[bool, dict[str, Any]]:
    """A method that gives a verdict succeeds only if that is "recovered"."""
    is_right, columns = _compare(instance, estimate, details)
    return is_right and details["status"] in ("recovered", ""), columns


def _compare(
    instance: Instance[SourcesPoint], estimate: Estimate, details: dict[str, Any]
) -> tuple[bool, dict[str, Any]]:
    point = instance.point
    found = estimate.support.reshape(-1, point.dimensions)
    if point.scene == "crystal":
        data = measure(instance)[0]
        assert isinstance(data, Spectrum)
        share = power_share(data, found, estimate.values, point.k)
        return share > rrr.SOLVED, {"error": 1 - share}
    if not (match := matched(instance, found)):
        return False, {}
    misses, order = match
    stated = np.reshape(details["errors"], found.shape)[order]
    columns = {
        "error": np.sqrt(np.mean(misses**2)),
        "covered": np.mean(np.abs(misses) <= 1.96 * stated),
    }
    return True, columns | ({"bound": cramer_rao(instance)} if point.scene == "instrument" else {})


def matched(instance: Instance[SourcesPoint], found: Array) -> tuple[Array, Array] | None:
    """The misses and partners of the true sources, if all were found and no others."""
    point, truth = instance.point, instance.support.reshape(-1, instance.point.dimensions)
    if len(found) != len(truth):
        return None
    misses, order = match_points(
        truth, found, {"line": 4.0, "loop": 1.0, "samples": 1.0}.get(point.scene, point.n)
    )
    limit = _PIXELS if point.scene == "instrument" else _DEVIATIONS * (point.deviation or 0) + 1e-12
    limit = _EXACT if point.scene == "samples" else limit
    return (misses, order) if np.abs(misses).max() <= limit else None


def power_share(spectrum: Spectrum, positions: Array, values: Array, atoms: int) -> float:
    """The share of the power in 8 pixels an atom, with these phases and the best mean."""
    shape, amplitudes = spectrum.power.shape, rrr.magnitudes(spectrum)
    phases = np.sign(simulation.field(positions, values, shape))[..., : amplitudes.shape[-1]]
    image = fft.irfftn(amplitudes * phases, shape).ravel()
    top = np.sort(image)[-rrr.PIXELS * atoms :]
    level = top.sum() / (len(image) - len(top))
    return energy(top + level) / energy(image + level)


def cramer_rao(instance: Instance[SourcesPoint]) -> float:
    """The least rms error of the positions, about their mean, that these photon counts allow."""
    point, values, shape = instance.point, instance.values, instance.point.shape
    positions, measured = instance.support.reshape(point.k, -1), radii(shape) > simulation.BEAM_STOP
    f = np.stack(np.meshgrid(*map(fft.fftfreq, shape), indexing="ij"), axis=-1)[measured]
    waves = np.exp(-2j * np.pi * f @ positions.T)
    field, envelope = waves @ values, simulation.instrument_envelope(shape)[measured]
    envelope *= (
        (1 - simulation.DEAD) * (point.photons or 100) / np.mean(envelope * np.abs(field) ** 2)
    )
    turned = waves * (2 * np.sqrt(envelope) * np.sign(field).conj())[:, None]
    slopes = [2 * np.pi * axis[:, None] * (turned * values).imag for axis in f.T]
    jacobian = np.hstack([*slopes, turned.real, *[turned.imag] * np.iscomplexobj(values)])
    covariance = np.linalg.pinv(jacobian.T @ jacobian, 1e-10, hermitian=True)
    return float(np.sqrt(covariance.diagonal()[: positions.size].mean()))
