"""The paper's checkable statements, each with the measurement and the range that decide it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import pandas as pd

from ..statistics import Interval, difference, exponent, half_point, wilson

Rows: TypeAlias = pd.DataFrame


@dataclass(frozen=True)
class Claim:
    """`measure` reads the summary rows of `experiment`; the claim allows values in `accepted`."""

    statement: str
    stated: str
    experiment: str
    measure: Callable[[Rows], Interval]
    accepted: tuple[float, float]


def _rate(query: str, rows: Rows) -> Interval:
    chosen = rows.query(query)
    return wilson(chosen.successes.sum(), chosen.trials.sum())


def _gap(first: str, second: str, rows: Rows, column: str = "curve") -> Interval:
    return difference(rows[rows[column] == first], rows[rows[column] == second])


def _exponent(curve: str, rows: Rows) -> Interval:
    return exponent(rows[rows.curve == curve])


def _seconds(query: str, rows: Rows) -> Interval:
    chosen = rows.query(query)[["seconds", "seconds_low", "seconds_high"]]
    return Interval(*chosen.iloc[0]) if len(chosen) else Interval()


def _reach(n: int, rows: Rows) -> Interval:
    return Interval(*(k / n for k in vars(half_point(rows[rows.n == n])).values()))


def _unique_if_aperiodic(rows: Rows) -> Interval:
    unique = (rows.successes - rows.periodic_successes).sum()
    return wilson(unique, (rows.trials - rows.periodic).sum())


def _unique_if_periodic(rows: Rows) -> Interval:
    return wilson(rows.periodic_successes.sum(), rows.periodic.sum())


def _worst_bound_ratio(rows: Rows) -> Interval:
    worst = (rows.lifted_error_max / (4 * rows.k * rows.eta)).max()
    return Interval(worst, worst, worst)


_HIGH, _LOW, _SIMILAR, _HALF = (0.9, 1.0), (0.0, 0.1), (-0.1, 0.1), (0.35, 0.65)
_NOISY = "n == 1048576 and k == 16 and deleted == 1 and curve == '{} split'"

# fmt: off
CLAIMS = [
    Claim("An aperiodic support is identifiable (share unique)", "almost all",
          "fig6_identifiability", _unique_if_aperiodic, (0.99, 1.0)),
    Claim("A periodic support is not (share unique)", "none",
          "fig6_identifiability", _unique_if_periodic, _LOW),
    *(Claim(f"The known-support SDP reaches k ≈ n/2, n = {n} (50% point / n)", "0.5",
            "fig1_known_support", partial(_reach, n), (0.4, 0.6)) for n in (32, 64, 128, 256)),
    Claim("... with very high probability below that (success at k = 3n/8)", "near 1",
          "fig1_known_support", partial(_rate, "8 * k == 3 * n"), _HIGH),
    Claim("TSPR's success at n = 12500, k = 80", "0.5",
          "fig2_tspr", partial(_rate, "n == 12500 and k == 80"), _HALF),
    Claim("TSPR's success at n = 50000, k = 160", "0.5",
          "fig2_tspr", partial(_rate, "n == 50000 and k == 160"), _HALF),
    Claim("TSPR as printed (t = 2): success at n = 12500, k = 80", "0.5",
          "fig11_printed_tspr", partial(_rate, "curve == 'printed, t = 2' and k == 80"), _HALF),
    Claim("TSPR's reach grows as n^(1/2) (exponent)", "0.5",
          "fig10_scaling", partial(_exponent, "TSPR"), (0.45, 0.55)),
    Claim("One Intersection Step reaches n^(1/4) (exponent)", "0.25",
          "fig10_scaling", partial(_exponent, "one Intersection Step"), (0.2, 0.3)),
    Claim("Uniform and Bernoulli supports behave alike (mean gap in success)", "both work",
          "fig5_support_models",
          partial(_gap, "uniform", "bernoulli", column="support_model"), _SIMILAR),
    Claim("TSPR is almost on par with GESPAR (mean gap in success)", "about 0",
          "fig3_fast_algorithms", partial(_gap, "TSPR", "GESPAR"), _SIMILAR),
    Claim("TSPR beats sparse Fienup with hints (mean gap in success)", "above 0",
          "fig3_fast_algorithms", partial(_gap, "TSPR", "Fienup"), (0.0, 1.0)),
    Claim("TSPR beats sparse Fienup without hints (mean gap in success)", "above 0",
          "fig3_fast_algorithms", partial(_gap, "TSPR", "Fienup, no hints"), (0.0, 1.0)),
    Claim("GESPAR's reach grows as n^(1/3) (exponent, with hints)", "0.33",
          "fig14_pursuit", partial(_exponent, "GESPAR"), (0.283, 0.383)),
    Claim("TSPR is similar to log-det with hints (mean gap in success)", "about 0",
          "fig4_sdp", partial(_gap, "TSPR", "log-det"), _SIMILAR),
    Claim("TSPR is similar to log-det without hints (mean gap in success)", "about 0",
          "fig4_sdp", partial(_gap, "TSPR", "log-det, no hints"), _SIMILAR),
    Claim("Trace plus l1 fails without a support (success)", "fails",
          "fig12_relaxation", partial(_rate, "method == 'relaxation'"), _LOW),
    Claim("Noisy TSPR finds the support: n = 2^20, k = 16, c = 1, corrected split", "most",
          "fig7_noisy_support", partial(_rate, _NOISY.format("corrected")), (0.8, 1.0)),
    Claim("Noisy TSPR finds the support: the same, printed split", "most",
          "fig7_noisy_support", partial(_rate, _NOISY.format("printed")), (0.8, 1.0)),
    Claim("The error of X is at most 4kη, given the support (largest error / bound)", "at most 1",
          "fig8_stability", _worst_bound_ratio, (0.0, 1.0)),
    Claim("TSPR with its SDP takes 80 ms at n = 25000, k = 100 (median s, within a factor of 10)",
          "0.08", "fig13_run_times",
          partial(_seconds, "curve == 'TSPR with the SDP, n = 25000' and k == 100"), (0.008, 0.8)),
    Claim("GESPAR needs 33 s at n = 512, k = 35 (median s, within a factor of 10)", "33",
          "fig13_run_times", partial(_seconds, "method == 'gespar' and k == 35"), (3.3, 330.0)),
]
# fmt: on
