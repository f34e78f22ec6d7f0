"""The problems of audit_locate.py: spectra of sources off the grid, and lists of distances.

Each is drawn from a grammar whose axes are independent. Positions in a spectrum are in *fringes*:
its frequencies span 1 along each axis, so sources that lie 1 apart make one fringe across the band.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from audit import INSTRUMENTS, POSITIONS, VALUES, draw_values

import sparsephase as sp
from sparsephase.numerics.arrays import Array, noise_level

# The least and the most bins along an axis, in one, two and three dimensions.
SIDES = {1: (24, 1024), 2: (12, 40), 3: (8, 14)}
SAMPLINGS = ["both signs", "both signs", "one sign", "one sign", "band", "scattered"]
LISTS = ["complete"] * 5 + ["rounded", "with zeros", "missing", "false"]
# The share of the problems that are lists of distances.
DISTANCES_SHARE = 0.2
# Resolved sources lie at least this many fringes apart.
RESOLVED_FRINGES = 1.5


@dataclass(frozen=True)
class Problem:
    """What `locate` is given, the truth behind it, and the choices that made it.

    `envelope` is the true one, `deviation` that of a bin or a distance, and `period` the shift that
    leaves the data as it is.
    """

    data: sp.Spectrum | sp.Distances
    told: dict[str, Any]
    positions: Array
    values: Array
    envelope: Array
    deviation: float
    period: float
    axes: dict[str, Any]


def draw_problem(number: int, seed: int, is_plain: bool = False) -> Problem:
    """Return the problem with this number.

    A plain one has 2 to 11 resolved sources at random places on a line, 48 to 400 bins, at least
    30 dB, and no instrument but a constant background.
    """
    rng = np.random.default_rng([seed, number, is_plain])
    if is_plain:
        side = round(np.exp(rng.uniform(np.log(48), np.log(400))))
        axes = {"dimensions": 1, "side": side, "k": rng.integers(2, min(11, side // 8) + 1)}
        axes |= {"positions": "random", "instrument": rng.choice(["none", "background"])}
        return _draw_spectrum(rng, axes | {"sampling": rng.choice(SAMPLINGS[:4])}, least_snr=30)
    if rng.random() < DISTANCES_SHARE:
        return _draw_distances(rng)
    dimensions = rng.choice([1] * 15 + [2] * 4 + [3])
    side = round(np.exp(rng.uniform(*np.log(SIDES[dimensions]))))
    most = np.clip(side**dimensions / 12, 3, 24)
    axes = {"dimensions": dimensions, "side": side, "k": _draw_count(rng, 2, most)}
    axes |= {"positions": rng.choice(POSITIONS), "instrument": rng.choice(INSTRUMENTS)}
    return _draw_spectrum(rng, axes | {"sampling": rng.choice(SAMPLINGS)}, least_snr=5)


def _draw_count(rng: np.random.Generator, least: int, most: float) -> int:
    """Return a count in this range, with most weight on a few."""
    return int(least * (most / least) ** (rng.random() ** 1.2) + rng.random())


def _draw_places(rng: np.random.Generator, k: int, extent: Array, kind: str, gap: float) -> Array:
    """Return about `k` positions within `extent`. Only random ones are sure to keep the `gap`."""
    if kind == "random" and len(extent) == 1:
        slack = np.sort(rng.uniform(0, max(extent[0] - (k - 1) * gap, gap), k))
        return (slack + gap * np.arange(k))[:, None]
    if kind == "random":
        places = extent * rng.random((1, len(extent)))
        for place in extent * rng.random((50 * k, len(extent))):
            if len(places) < k and np.linalg.norm(places - place, axis=1).min() > gap:
                places = np.vstack([places, place])
        return places
    if kind == "clustered":
        centres = _draw_places(rng, k // 3 + 1, extent, "random", gap)
        return rng.choice(centres, k) + gap * rng.uniform(-1, 1, (k, len(extent)))
    if kind == "product":
        count = rng.integers(2, 4)
        first, second = (
            _draw_places(rng, each, extent / 2, "random", gap)
            for each in (count, max(k // count, 2))
        )
        return (first[:, None] + second).reshape(-1, len(extent))
    places = np.linspace(0, 1, k)[:, None] * extent * rng.uniform(0.7, 1, len(extent))
    if kind == "even but one":
        places[rng.integers(k)] = extent * rng.random(len(extent))
    return places


def _draw_spectrum(rng: np.random.Generator, axes: dict[str, Any], least_snr: float) -> Problem:
    """Draw the sources for these axes, and record their power through the instrument."""
    d, side, k, sampling = (axes[name] for name in ("dimensions", "side", "k", "sampling"))
    f = np.stack(np.meshgrid(*[np.arange(side) / side] * d, indexing="ij"), -1).reshape(-1, d)
    f = rng.random(f.shape) if sampling == "scattered" else f
    f[:, 1:] -= side // 2 / side
    f[:, 0] += {"both signs": -(side // 2) / side, "band": rng.uniform(0.2, 3)}.get(sampling, 0)
    # Longer lags than half the number of bins would wrap around.
    widest = 0.45 * side
    extent = rng.uniform(min(3 * k ** (1 / d), widest), widest) * np.ones(d)
    positions = _draw_places(rng, k, extent, axes["positions"], RESOLVED_FRINGES)
    axes |= {"k": len(positions), "values": rng.choice(VALUES)}
    axes |= {"snr": None if rng.random() < 0.3 else round(rng.uniform(least_snr, 60))}
    values = draw_values(rng, len(positions), axes["values"])

    instrument, squares = axes["instrument"], (f**2).sum(axis=1)
    fading = rng.uniform(0.3, 4) if instrument == "envelope" else 0.0
    envelope = np.exp(-fading * (squares - squares.min()) / np.ptp(squares))
    power = envelope * np.abs(np.exp(-2j * np.pi * f @ positions.T) @ values) ** 2
    deviation = 0.0 if axes["snr"] is None else noise_level(power, axes["snr"])
    power += (instrument == "background") * rng.uniform(0.05, 1) * power.mean()
    power += deviation * rng.standard_normal(len(f))
    if instrument == "clipping":
        power = np.minimum(power, np.quantile(power, rng.uniform(0.9, 0.99)))
    if instrument == "missing":
        power[rng.random(len(f)) < rng.uniform(0.02, 0.25)] = np.nan
    axes |= {"stated": bool(deviation and rng.random() < 0.3), "told envelope": rng.random() < 0.3}
    data = sp.Spectrum(
        power,
        f,
        errors=deviation if axes["stated"] else None,
        envelope=envelope if axes["told envelope"] else None,
    )
    period = 1e9 if sampling == "scattered" else side
    return Problem(data, {}, positions, values, envelope, deviation, period, axes)


def _draw_distances(rng: np.random.Generator) -> Problem:
    """Draw points on a line or a loop of length 1, and list their distances."""
    axes = {"positions": rng.choice([*POSITIONS, "far ones"]), "instrument": rng.choice(LISTS)}
    axes |= {"sampling": rng.choice(["line", "line", "shorter arcs", "both arcs"])}
    k, loop = _draw_count(rng, 3, 40), None if axes["sampling"] == "line" else 1.0
    if axes["positions"] == "far ones":
        points = rng.standard_cauchy(k)
        points = 0.95 * (points - points.min()) / np.ptp(points)
    else:
        points = _draw_places(rng, k, np.full(1, 0.95), axes["positions"], 0.02 / k)[:, 0]
    k = len(points)
    listed = np.abs(points - points[:, None])[np.triu_indices(k, 1)]
    if loop:
        both = axes["sampling"] == "both arcs"
        listed = np.r_[listed, 1 - listed] if both else np.minimum(listed, 1 - listed)
    deviation = 0.0 if rng.random() < 0.3 else 10 ** rng.uniform(-5, -0.5) / k**2
    listed = np.abs(rng.permutation(listed + deviation * rng.standard_normal(len(listed))))
    axes |= {"k": k, "error": deviation, "stated": bool(deviation and rng.random() < 0.5)}
    kind, faulty = axes["instrument"], len(listed) // 15
    if kind == "rounded":
        listed, deviation = listed.round(6), np.hypot(deviation, 1e-6 / np.sqrt(12))
    elif kind == "with zeros":  # each point's distance from itself, on a loop either way round
        listed = np.r_[listed, np.zeros(k), np.ones(k if loop else 0)]
    elif kind == "missing":
        listed = listed[faulty:]
    elif kind == "false":
        listed[:faulty] = rng.uniform(0, listed.max(), faulty)
    data = sp.Distances(listed, error=deviation if axes["stated"] else None, loop=loop)
    told = {"count": k} if kind in ("missing", "false") else {}
    return Problem(
        data, told, points[:, None], np.ones(k), np.ones(0), deviation, loop or 9.0, axes
    )
