"""Estimate the seconds of one trial that runs to its end, from its point and its options.

The estimates size the chunks, and tell a scheduler what to reserve. Their numbers are rough fits to
the `seconds` that trials record, and no outcome depends on them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..points import Point

Options = dict[str, Any]


def about(seconds: float) -> Callable[[Point, Options], float]:
    """Return the estimate for a method whose time hardly depends on the point."""
    return partial(_constant, seconds)  # a lambda could not be pickled for a job's script


def _constant(seconds: float, point: Point, options: Options) -> float:
    return seconds


def _crowding(point: Point) -> float:
    """Return the share of its budget that a local search spends. It fails near k² = 2.5 n."""
    return min(1.0, (point.k**2 / (2.5 * point.length)) ** 2 + 0.005)


def support_step(point: Point, options: Options) -> float:
    return 3e-7 * point.k**2


def tspr(point: Point, options: Options) -> float:
    return (known_support if options.get("values") == "sdp" else support_step)(point, options) / 2


def known_support(point: Point, options: Options) -> float:
    return 0.02 + 5e-6 * point.k**2 + 1.5e-6 * point.k**3 * (point.k > point.n / 8)


def identifiability(point: Point, options: Options) -> float:
    return 6e-7 * 2 ** min(point.n, 21)


def logdet(point: Point, options: Options) -> float:
    return 0.05 + 2 * (_crowding(point) if options.get("hints", True) else 1)


def gespar(point: Point, options: Options) -> float:
    if options.get("hints", True):
        share = _crowding(point)
    elif options.get("pinned"):
        share = 1
    else:
        share = min(1.0, (point.k**3 / (1000 * point.length)) ** 2 + 0.01)
    return options.get("swaps", 6400) * (1.2e-3 + 5e-7 * point.length) * share


def fienup(point: Point, options: Options) -> float:
    return options.get("starts", 100) * (0.003 + 4e-6 * point.length) * _crowding(point) ** 0.5


def restarted(point: Point, options: Options) -> float:
    iterations = options.get("starts", 100) * options.get("iterations", 300)
    return iterations * (4e-5 + 1e-7 * point.length) * _crowding(point)


def rrr(point: Point, options: Options) -> float:
    return options.get("iterations", 1e5) * (3e-5 + 5e-8 * point.length) * _crowding(point)


def pursuit(point: Point, options: Options) -> float:
    # Dense signals, and less dense ones under noise, spend all their attempts.
    density, snr = point.k / point.length, point.columns["snr"]
    is_hard = density > 1 / 4 or (snr is not None and density * 10 ** (-snr / 20) > 0.01)
    return (0.05 + 1.2e-5 * point.length) * (2 * options.get("attempts", 24) if is_hard else 1)


def locate(point: Point, options: Options) -> float:
    return 1 + 2e-8 * point.k**3.4 if point.columns["scene"] == "crystal" else 0.5


def rrr_for_crystals(point: Point, options: Options) -> float:
    return 2e-4 * min(options.get("iterations", 1e5), 10 ** (point.k / 45))
