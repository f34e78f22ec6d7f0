"""How near the truth `posterior` and `recover` come, and if they know. Prints a Markdown table.

python benchmarks/posterior.py [TRIALS]

The values are normal, and the lags have white noise. Errors are relative, as root mean squares. A
chain that starts at the truth has about the least error that any method can have.
"""

from timing import SEED, in_parallel  # isort: skip

import sys
import time

import numpy as np
import pandas as pd

import sparsephase as sp
from sparsephase.grid.sampling.ensemble import draws_from
from sparsephase.grid.checks import checked_request
from sparsephase.grid.sampling.chain import load_sweep
from sparsephase.numerics.arrays import Array, dense, noise_level

SETTINGS = [(2048, 32, 0), (2048, 64, 5), (2048, 128, 10), (2048, 256, 15), (256, 20, 5)]
# A posterior is overconfident if its error is above this multiple of the one that it states.
MAX_ERROR_OVER_STATED = 2.5
SURE = 0.95


def mean_from_the_truth(x: Array, lags: Array) -> Array:
    """Return the mean of one long chain that starts at `x`."""
    request = checked_request(lags)
    unit = np.sqrt(request.data.scale)
    return draws_from(request, x / unit, 256).mean * unit


def trial(n: int, k: int, snr: float, number: int) -> dict[str, float]:
    """Solve one fresh instance in all three ways."""
    rng = np.random.default_rng([SEED, n, k, number])
    x = dense(rng.choice(n, k, replace=False), rng.standard_normal(k), n)
    lags = sp.autocorrelation(x)
    lags += noise_level(lags, snr) * rng.standard_normal(n)
    start = time.process_time()
    p = sp.posterior(lags)
    seconds, found = time.process_time() - start, sp.recover(lags)
    error, is_sure = sp.distance(x, p.mean), p.converged & (p.probability > SURE)
    return {
        "recover": sp.distance(x, found.signal),
        "mean": error,
        "stated": p.expected_error,
        "least": sp.distance(x, mean_from_the_truth(x, lags), circular=True),
        "converged": p.converged,
        "overconfident": p.converged and error > MAX_ERROR_OVER_STATED * p.expected_error,
        "sure": is_sure.sum(),
        "false": np.sum(is_sure & (sp.align(p.mean, x) == 0)),
        "seconds": seconds,
    }


if __name__ == "__main__":
    load_sweep(False)
    count = int(sys.argv[1]) if sys.argv[1:] else 30
    print(
        "| n, k, SNR | `recover` | posterior mean | its stated error | chain from the truth "
        "| converged | overconfident | false among the sure | time |\n" + "| --- " * 9 + "|"
    )
    for setting in SETTINGS:
        rows = pd.DataFrame(in_parallel(trial, [(*setting, number) for number in range(count)]))
        errors = np.sqrt((rows[["recover", "mean", "stated", "least"]] ** 2).mean())
        cells = [
            "{}, {}, {} dB".format(*setting),
            *(f"{error:.3f}" for error in errors),
            f"{rows.converged.sum()} of {count}",
            str(rows.overconfident.sum()),
            f"{rows.false.sum()} of {rows.sure.sum()}",
            f"{rows.seconds.median():.2g} s",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)
