"""Score sources off the grid, as methods/sources.py found them.

An answer is right if it has exactly the true sources, each close to its true position. A crystal is
scored by the benchmark's test instead, which needs only the data: the public files have no known
answer. The experiment's criterion plays no part.
"""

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
from ..methods.rrr_for_crystals import PIXELS_PER_ATOM, SOLVED_POWER_SHARE, half_magnitudes
from ..points import DEFAULT_PHOTONS, SourcesPoint
from ..recipe import Recipe
from . import Criterion

# How far any coordinate of a right answer may be from the truth. Behind an instrument, in pixels:
_MAX_MISS_PIXELS = 0.5
# From exact samples, as a share of the period:
_MAX_MISS_OF_PERIOD = 1e-5
# From distances, in standard deviations of one distance:
_MAX_MISS_DEVIATIONS = 3.0
# This is added to the last limit, so that exact distances leave room for rounding.
_ROUNDING = 1e-12
# Positions are matched on a torus, whose period is n pixels unless the scene is listed here. A line
# of length 1 gets a period that is so long that nothing wraps around.
_PERIODS = {"line": 4.0, "loop": 1.0, "samples": 1.0}
# A normal error is within this many standard deviations 95% of the time.
_DEVIATIONS_FOR_95_PERCENT = 1.96
# Eigenvalues of the Fisher information below this share of the largest are rounding. The
# pseudo-inverse leaves them out, which removes the common shift and the global phase.
_RANK_TOLERANCE = 1e-10


def score(
    criterion: Criterion,
    recipe: Recipe,
    instance: Instance[SourcesPoint],
    estimate: Estimate,
    details: dict[str, Any],
) -> tuple[bool, dict[str, Any]]:
    """Return whether the answer is right and was called "recovered", and the trial's cells.

    A user's own method gives no verdict and has an empty status, so its answer need only be right.
    """
    is_right, columns = _check_answer(instance, estimate, details)
    return is_right and details["status"] in ("recovered", ""), columns


def _check_answer(
    instance: Instance[SourcesPoint], estimate: Estimate, details: dict[str, Any]
) -> tuple[bool, dict[str, Any]]:
    """Return whether the answer is right, whatever its status, and the trial's cells."""
    point = instance.point
    found = estimate.support.reshape(-1, point.dimensions)
    if point.scene == "crystal":
        data = measure(instance)[0]
        assert isinstance(data, Spectrum)
        share = power_share(data, found, estimate.values, point.k)
        return share > SOLVED_POWER_SHARE, {"error": 1 - share}
    if not (match := matched(instance, found)):
        return False, {}
    misses, order = match
    stated_errors = np.reshape(details["errors"], found.shape)[order]
    columns = {
        "error": np.sqrt(np.mean(misses**2)),
        "covered": np.mean(np.abs(misses) <= _DEVIATIONS_FOR_95_PERCENT * stated_errors),
    }
    if point.scene == "instrument":
        columns["bound"] = bound_on_positions(instance)
    return True, columns


def matched(instance: Instance[SourcesPoint], found: Array) -> tuple[Array, Array] | None:
    """Pair each true source with one of the positions `found`, at the best shift and flip.

    `found` has a row for each source. Returns the offsets of the partners from the true sources,
    with the shape (k, dimensions), and the row in `found` of each partner. Returns None if the
    number of sources is wrong, or if any offset is beyond the scene's limit.
    """
    point = instance.point
    truth = instance.support.reshape(-1, point.dimensions)
    if len(found) != len(truth):
        return None
    misses, order = match_points(truth, found, _PERIODS.get(point.scene, point.n))
    if point.scene == "instrument":
        limit = _MAX_MISS_PIXELS
    elif point.scene == "samples":
        limit = _MAX_MISS_OF_PERIOD
    else:
        limit = _MAX_MISS_DEVIATIONS * (point.deviation or 0) + _ROUNDING
    return (misses, order) if np.abs(misses).max() <= limit else None


def power_share(spectrum: Spectrum, positions: Array, values: Array, atoms: int) -> float:
    """Return the crystal benchmark's figure of merit for an answer, between 0 and 1.

    An image is made from the measured magnitudes and the phases of the answer, whose `positions`
    are rows in pixels. The result is the share of that image's power that lies in its
    `PIXELS_PER_ATOM * atoms` largest pixels.
    """
    shape, amplitudes = spectrum.power.shape, half_magnitudes(spectrum)
    phases = np.sign(simulation.field(positions, values, shape))[..., : amplitudes.shape[-1]]
    image = fft.irfftn(amplitudes * phases, shape).ravel()
    largest = np.sort(image)[-PIXELS_PER_ATOM * atoms :]
    # Frequency 0 is not measured, so the image has a mean of 0. With this offset, the pixels
    # outside the atoms have a mean of 0 instead.
    offset = largest.sum() / (len(image) - len(largest))
    return energy(largest + offset) / energy(image + offset)


def bound_on_positions(instance: Instance[SourcesPoint]) -> float:
    """Return the Cramér-Rao bound on the rms error of a coordinate behind an instrument, in pixels.

    The errors are taken about their mean, since the data does not hold a common shift. A bin with
    the mean count μ = envelope · |field|² has Poisson noise, so the Fisher information is JᵀJ for
    the Jacobian J of 2 √μ. The unknowns are the positions and the values. The envelope is known.
    """
    point, values, shape = instance.point, instance.values, instance.point.shape
    positions = instance.support.reshape(point.k, -1)
    measured = radii(shape) > simulation.BEAM_STOP
    # One row for each measured bin, in cycles a pixel.
    frequencies = np.stack(np.meshgrid(*map(fft.fftfreq, shape), indexing="ij"), axis=-1)[measured]
    waves = np.exp(-2j * np.pi * frequencies @ positions.T)
    field = waves @ values
    envelope = simulation.instrument_envelope(shape)[measured]
    # Dead bins lie at random, so they are counted as a loss of photons in every bin.
    photons = (1 - simulation.DEAD_BIN_SHARE) * (point.photons or DEFAULT_PHOTONS)
    envelope *= photons / np.mean(envelope * np.abs(field) ** 2)
    # A change of the field moves |field| only by its part along the field's own phase.
    weighted_waves = waves * (2 * np.sqrt(envelope) * np.sign(field).conj())[:, None]
    by_positions = [
        2 * np.pi * along_axis[:, None] * (weighted_waves * values).imag
        for along_axis in frequencies.T
    ]
    by_values = [weighted_waves.real]
    if np.iscomplexobj(values):
        by_values.append(weighted_waves.imag)
    jacobian = np.hstack([*by_positions, *by_values])
    covariance = np.linalg.pinv(jacobian.T @ jacobian, _RANK_TOLERANCE, hermitian=True)
    return float(np.sqrt(covariance.diagonal()[: positions.size].mean()))
