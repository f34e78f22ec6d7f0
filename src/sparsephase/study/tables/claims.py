"""The paper's checkable statements, each with the measurement and the range that decide it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from ..statistics import Interval, at_tolerance, difference, exponent, half_point, wilson
from ..summary import TOLERANCES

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
    chosen = rows.query(query)[["mean_seconds", "mean_seconds_low", "mean_seconds_high"]]
    return Interval(*chosen.iloc[0]) if len(chosen) else Interval()


def _loose_gap(first: str, second: str, tolerance: float, rows: Rows) -> Interval:
    return _gap(first, second, at_tolerance(rows, tolerance))


def _gap_where(query: str, first: str, second: str, rows: Rows) -> Interval:
    return _gap(first, second, rows.query(query))


def _best_printed(query: str, rows: Rows) -> Interval:
    """The rounding that does best over the whole curve."""
    chosen = rows.query(query)
    printed = chosen[chosen.curve.str.startswith("printed")].groupby("curve")
    rates = [wilson(curve.successes.sum(), curve.trials.sum()) for _, curve in printed]
    return max(rates, key=lambda rate: rate.value, default=Interval())


def _cost_exponent(rows: Rows) -> Interval:
    """Between the smallest and the largest k."""
    if rows.k.nunique() < 2:
        return Interval()
    first, last = rows.loc[rows.k.idxmin()], rows.loc[rows.k.idxmax()]
    ratios = (
        last.seconds / first.seconds,
        last.seconds_low / first.seconds_high,
        last.seconds_high / first.seconds_low,
    )
    return Interval(*np.log(ratios) / np.log(last.k / first.k))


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
_MOST, _ABOVE = (0.8, 1.0), (0.0, 1.0)
_NO_WORSE = (-0.1, 1.0)  # doing better than "almost on par" does not count against the paper
_FIG3, _FIG7 = "fig3_fast_algorithms", "fig7_noisy_support"
_GESPARS = {"with hints": "GESPAR", "without hints": "GESPAR, no hints"}
_FIENUPS = {"with hints": "Fienup", "without hints": "Fienup, no hints"}
_DELETIONS = {
    f"{lags}, {reach}": f"deletion == '{deletion}'{query}"
    for deletion, lags in (("total", "c lags in all"), ("each", "c lags of each point"))
    # The theorem is about growing k, so the curve's end is its best reading.
    for reach, query in (("over all k", ""), ("at the largest k", " and k == k.max()"))
}

# fmt: off
CLAIMS = [
    Claim("An aperiodic support is identifiable (share unique)", "almost all",
          "fig6_identifiability", _unique_if_aperiodic, (0.99, 1.0)),
    Claim("A periodic support is not (share unique)", "none",
          "fig6_identifiability", _unique_if_periodic, _LOW),
    *(Claim(f"The known-support SDP has rank one at k = {k}", "very high",
            "fig1_known_support", partial(_rate, query), _HIGH)
      for k, query in (("n/4", "4 * k == n"), ("3n/8", "8 * k == 3 * n"), ("n/2", "2 * k == n"))),
    *(Claim(f"Its reach is k ≈ n/2, n = {n} (50% point / n)", "0.5",
            "fig1_known_support", partial(_reach, n), (0.4, 0.6)) for n in (32, 64, 128, 256)),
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
    Claim("The support step costs at most O(k⁴) (exponent of its time)", "at most 4",
          "fig20_support_cost", _cost_exponent, (0.0, 4.0)),
    *(Claim(f"TSPR is almost on par with GESPAR {hints}, at error {limit:g} (mean gap in success)",
            "about 0", _FIG3, partial(_loose_gap, "TSPR", curve, limit), _NO_WORSE)
      for hints, curve in _GESPARS.items() for limit in TOLERANCES),
    *(Claim(f"TSPR overtakes GESPAR {hints} at larger n (mean gap at n = 12500)", "above 0",
            "fig14_pursuit", partial(_gap_where, "n == 12500", "TSPR", curve), _ABOVE)
      for hints, curve in _GESPARS.items()),
    *(Claim(f"TSPR beats sparse Fienup {hints}, on {values} (mean gap in success)", "above 0",
            experiment, partial(_gap, "TSPR", curve), _ABOVE)
      for values, experiment in (("Gaussian values", _FIG3), ("values ±[3, 4]", "fig18_like_sizes"))
      for hints, curve in _FIENUPS.items()),
    Claim("GESPAR's reach grows as n^(1/3) (exponent, with hints)", "0.33",
          "fig14_pursuit", partial(_exponent, "GESPAR"), (0.283, 0.383)),
    Claim("TSPR is similar to log-det with hints (mean gap in success)", "about 0",
          "fig4_sdp", partial(_gap, "TSPR", "log-det"), _SIMILAR),
    Claim("TSPR is similar to log-det without hints (mean gap in success)", "about 0",
          "fig4_sdp", partial(_gap, "TSPR", "log-det, no hints"), _SIMILAR),
    Claim("Trace plus l1 fails without a support (success)", "fails",
          "fig12_relaxation",
          partial(_rate, "method == 'relaxation' and not curve.str.contains('weights')"), _LOW),
    Claim("Weighted l1 does not help (success, at the small n = 16)", "fails",
          "fig12_relaxation", partial(_rate, "curve.str.contains('weights')"), _LOW),
    *(claim for what, query in _DELETIONS.items() for claim in (
        Claim(f"Noisy TSPR finds the support, losing {what}: as printed, best rounding", "most",
              _FIG7, partial(_best_printed, query), _MOST),
        Claim(f"Noisy TSPR finds the support, losing {what}: the proof's split", "most",
              _FIG7, partial(_rate, f"{query} and curve == 'corrected split'"), _MOST))),
    Claim("Noisy TSPR's reach grows at least as n^(1/4) (exponent)", "0.25",
          "fig21_noisy_scaling", partial(_exponent, "noisy TSPR"), (0.2, 0.5)),
    Claim("The error of X is at most 4kη, given the support (largest error / bound)", "at most 1",
          "fig8_stability", _worst_bound_ratio, (0.0, 1.0)),
    Claim("TSPR with its SDP takes 80 ms at n = 25000, k = 100 (mean s, within a factor of 10)",
          "0.08", "fig13_run_times",
          partial(_seconds, "curve == 'TSPR with the SDP, n = 25000' and k == 100"), (0.008, 0.8)),
    *(Claim(f"GESPAR {hints} needs 33 s at n = 512, k = 35 (mean s, within a factor of 10)", "33",
            "fig13_run_times", partial(_seconds, f"curve == '{curve}, n = 512' and k == 35"),
            (3.3, 330.0)) for hints, curve in _GESPARS.items()),
]
# fmt: on
