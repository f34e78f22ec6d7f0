"""Rough time and memory per method, to size chunks and ask a scheduler for enough.

Fitted by eye to the `seconds` and `peak_mb` that trials record. No outcome depends on them.
"""

from typing import Any

from ..trials.point import Point


def trial_seconds(method: str, options: dict[str, Any], point: Point) -> float:
    n, k = point.length, point.k
    overhead = 0.003 + 3e-8 * n
    crowded = min(1.0, (k * k / (2.5 * n)) ** 2 + 0.005)  # nears 1 where local searches fail
    match method:
        case "tspr" | "support-step":
            return overhead + 3e-7 * k * k
        case "tspr-noisy" | "least-squares" | "relaxation":
            return overhead + 0.08
        case "identifiability":
            return overhead + 6e-7 * 2 ** min(n, 21)
        case "known-support":
            return 0.02 + 1.5e-6 * k**3
        case "logdet":
            return 0.05 + 2 * (crowded if options.get("hints", True) else 1)
        case "gespar":
            return (
                options.get("swaps", 6400)
                * (1.2e-3 + 5e-7 * n)
                * (crowded if options.get("hints", True) else crowded**0.3)
            )
        case "fienup":
            return options.get("starts", 100) * (0.003 + 4e-6 * n) * crowded**0.5
        case "locate" if point.scene == "crystal":
            return 1 + 2e-8 * k**3.4
        case "locate":
            return 0.5
        case "rrr":
            return 2e-4 * min(options.get("iterations", 1e5), 10 ** (k / 45))
        case "recover":
            return 0.2
        case "auto" | "pursuit":
            # Dense signals, and less dense ones under noise, spend all their attempts.
            noisy = point.snr is not None and k / n * 10 ** (-point.snr / 20) > 0.01
            hard = k > n / 4 or noisy
            return (0.05 + 1.2e-5 * n) * (2 * options.get("attempts", 24) if hard else 1)
    return 1.0


def memory_mb(method: str, length: int) -> int:
    per_lag = 2500 if method in ("auto", "pursuit", "locate", "recover") else 300
    return 600 + per_lag * length // 1_000_000
