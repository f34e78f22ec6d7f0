"""The paper's checkable statements, each with the measurement and the range that decide it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...formats.files import write_text
from .statistics import Interval, difference, exponent, half_point, wilson
from .summary import FAULTS, count_in_words, read_table

Rows: TypeAlias = pd.DataFrame

_RULE = """\
Each claim is read as a range of accepted values. It is *reproduced* if our 95% interval lies inside
that range, *not reproduced* if it lies outside, and *inconclusive* otherwise. The ranges are our
reading of the paper's words; a time is accepted within a factor of 10. A *50% point* is the k at
which half of the trials succeed, and a *ratio* is TSPR's over the other method's. Intervals are
Wilson's for rates, Newcombe's for gaps, and a bootstrap for mean times, 50% points and exponents.

The first table has each baseline at its best, without *hints*, which confine it to the positions
that the lags allow. † marks a reading that was chosen after we had seen the results. ‡ is not the
printed algorithm: it intersects with all certified points, as the paper's own curves require."""
_HEAD = """<!doctype html><meta charset="utf-8"><title>The paper's claims</title><style>
body {font: 15px sans-serif; margin: 2em} table {border-collapse: collapse}
td, th {border: 1px solid #ccc; padding: .3em .6em; text-align: left}</style>"""


@dataclass(frozen=True)
class Claim:
    """`measure` reads the summary rows of `experiment`; the claim allows values in `accepted`."""

    section: str
    statement: str
    stated: str
    experiment: str
    measure: Callable[[Rows], Interval]
    accepted: tuple[float, float]


def _rate(query: str, rows: Rows) -> Interval:
    chosen = rows.query(query)
    return wilson(chosen.successes.sum(), chosen.trials.sum())


def _gap(rows: Rows) -> Interval:
    return difference(*(rows[rows.support_model == each] for each in ("uniform", "bernoulli")))


def _exponent(curve: str, rows: Rows) -> Interval:
    return exponent(rows[rows.curve == curve])


def _seconds(query: str, rows: Rows) -> Interval:
    chosen = rows.query(query)[["mean_seconds", "mean_seconds_low", "mean_seconds_high"]]
    return Interval(*chosen.iloc[0]) if len(chosen) else Interval()


def _against(curve: str, rows: Rows) -> Interval:
    """TSPR's 50% point over another curve's, at the largest n. Its interval is a little wide."""
    rows = rows[rows.n == rows.n.max()]
    ours, theirs = (half_point(rows[rows.curve == each]) for each in ("TSPR", curve))
    return Interval(ours.value / theirs.value, ours.low / theirs.high, ours.high / theirs.low)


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


def _mean_reach(rows: Rows) -> Interval:
    """Its interval is the mean of theirs, and so a little too wide."""
    reaches = [[*vars(_reach(n, rows)).values()] for n in rows.n.unique()]
    return Interval(*np.mean(reaches, axis=0)) if reaches else Interval()


def _rise(query: str, rows: Rows) -> Interval:
    """From the smallest k to the largest."""
    last, first = (_rate(f"{query} and k == k.{end}()", rows) for end in ("max", "min"))
    return Interval(last.value - first.value, last.low - first.high, last.high - first.low)


def _unique_if_aperiodic(rows: Rows) -> Interval:
    unique = (rows.successes - rows.periodic_successes).sum()
    return wilson(unique, (rows.trials - rows.periodic).sum())


def _unique_if_periodic(rows: Rows) -> Interval:
    return wilson(rows.periodic_successes.sum(), rows.periodic.sum())


def _worst_bound_ratio(rows: Rows) -> Interval:
    worst = (rows.lifted_error_max / (4 * rows.k * rows.eta)).max()
    return Interval(worst, worst, worst)


_HIGH, _LOW, _ALIKE, _HALF = (0.9, 1.0), (0.0, 0.1), (-0.1, 0.1), (0.35, 0.65)
_MOST, _ABOVE, _HALF_OF_N = (0.8, 1.0), (0.0, 1.0), (0.4, 0.6)
_ON_PAR, _BEYOND = (0.8, 1.25), (1.0, np.inf)
_FIG1, _FIG3, _FIG7 = "fig1_known_support", "fig3_fast_algorithms", "fig7_noisy_support"
_FIG13, _FIG29 = "fig13_run_times", "fig29_gespar_scaling"
_WEIGHTED, _PROOF = "curve.str.contains('weights')", "curve == 'corrected split'"
_GESPAR, _FIENUP = "GESPAR, no hints", "Fienup, no hints"

# One for each claim. `_RULE` explains the marks.
# fmt: off
CLAIMS = [
    Claim("II", "Almost all signals with an aperiodic support are identifiable (share unique)",
          "almost all", "fig6_identifiability", _unique_if_aperiodic, (0.99, 1.0)),
    Claim("III", "Trace plus l1 fails without a support (success)", "fails", "fig12_relaxation",
          partial(_rate, f"method == 'relaxation' and not {_WEIGHTED}"), _LOW),
    Claim("III", "Weighted l1 does not help (success at the largest k) †", "fails",
          "fig12_relaxation", partial(_rate, f"{_WEIGHTED} and k == k.max()"), _LOW),
    Claim("III", "Figure 1: on a known support the SDP succeeds up to k ≈ n/2 (success there)",
          "very high", _FIG1, partial(_rate, "2 * k == n"), _HIGH),
    Claim("III", "The reach of TSPR‡ grows as n^(1/2) (exponent) †", "0.5",
          "fig10_scaling", partial(_exponent, "TSPR"), (0.45, 0.55)),
    Claim("III-A", "One Intersection Step reaches n^(1/4) (exponent)", "0.25",
          "fig10_scaling", partial(_exponent, "one Intersection Step"), (0.2, 0.3)),
    Claim("III-A", "Uniform and Bernoulli supports behave alike in TSPR‡ (mean gap)", "both work",
          "fig5_support_models", _gap, _ALIKE),
    Claim("III-A", "The support step‡ costs at most O(k⁴) (exponent of its time)", "at most 4",
          "fig20_support_cost", _cost_exponent, (0.0, 4.0)),
    Claim("IV", "Noisy TSPR finds the support ever more often as k grows (rise in success, with "
          "the proof's split) †", "tends to 1", _FIG7,
          partial(_rise, f"deletion == 'each' and {_PROOF}"), _ABOVE),
    Claim("IV", "Its reach grows at least as n^(1/4) (exponent, with the proof's split) †", "0.25",
          "fig21_noisy_scaling", partial(_exponent, "noisy TSPR"), (0.2, 0.5)),
    Claim("IV", "The error of X is at most 4kη, given the support (largest error / bound)",
          "at most 1", "fig8_stability", _worst_bound_ratio, (0.0, 1.0)),
    *(Claim("V-A", f"Figure 2: TSPR‡ succeeds at n = {n}, k = {k} (success) †", "0.5",
            "fig2_tspr", partial(_rate, f"n == {n} and k == {k}"), _HALF)
      for n, k in ((12500, 80), (50000, 160))),
    Claim("V-B", "Figure 3: TSPR‡ beats sparse Fienup (ratio of 50% points)", "above 1",
          _FIG3, partial(_against, _FIENUP), _BEYOND),
    Claim("V-B", "Figure 3: TSPR‡ is almost on par with GESPAR (ratio of 50% points)", "about 1",
          _FIG3, partial(_against, _GESPAR), _ON_PAR),
    Claim("V-B", "TSPR‡ overtakes GESPAR at larger n (ratio of 50% points at n = 12500)",
          "above 1", _FIG29, partial(_against, _GESPAR), _BEYOND),
    Claim("V-B", "GESPAR's reach grows as n^(1/3) (exponent)", "0.33",
          _FIG29, partial(_exponent, _GESPAR), (0.283, 0.383)),
    Claim("V-B", "TSPR‡ takes 80 ms at n = 25000, k = 100 (mean s, with its SDP)", "0.08", _FIG13,
          partial(_seconds, "curve == 'TSPR with the SDP, n = 25000' and k == 100"), (0.008, 0.8)),
    Claim("V-B", "GESPAR takes 33 s at n = 512, k = 35 (mean s)", "33", _FIG13,
          partial(_seconds, f"curve == '{_GESPAR}, n = 512' and k == 35"), (3.3, 330.0)),
    Claim("V-C", "Figure 4: TSPR‡ is similar to log-det (ratio of 50% points)", "about 1",
          "fig4_sdp", partial(_against, "log-det, no hints"), _ON_PAR),
]

# Other readings of the same claims.
VARIANTS = [
    Claim("II", "A periodic support is not identifiable (share unique)", "none",
          "fig6_identifiability", _unique_if_periodic, _LOW),
    Claim("III", "Weighted l1 does not help (success over all k, from 2)", "fails",
          "fig12_relaxation", partial(_rate, _WEIGHTED), _LOW),
    *(Claim("III", f"The known-support SDP has rank one at k = {k}", "very high",
            _FIG1, partial(_rate, query), _HIGH)
      for k, query in (("n/4", "4 * k == n"), ("3n/8", "8 * k == 3 * n"))),
    Claim("III", "It succeeds half of the time at k ≈ n/2 (mean of 50% point / n)", "0.5",
          _FIG1, _mean_reach, _HALF_OF_N),
    *(Claim("IV", f"Most supports are found at the largest k, losing {lags}: {split}", "most",
            _FIG7, partial(measure, f"deletion == '{deletion}' and k == k.max(){more}"), _MOST)
      for deletion, lags in (("total", "c lags in all"), ("each", "c lags of each point"))
      for split, measure, more in (("as printed, best rounding", _best_printed, ""),
                                   ("the proof's split", _rate, f" and {_PROOF}"))),
    Claim("V-A", "TSPR as printed (t = 2): success at n = 12500, k = 80", "0.5",
          "fig11_printed_tspr", partial(_rate, "curve == 'printed, t = 2' and k == 80"), _HALF),
    Claim("V-B", "TSPR‡ beats sparse Fienup with hints (ratio of 50% points)", "above 1",
          _FIG3, partial(_against, "Fienup"), _BEYOND),
    *(Claim("V-B", f"On values ±[3, 4], TSPR‡ beats Fienup {hints} (ratio of 50% points)",
            "above 1", "fig18_like_sizes", partial(_against, curve), _BEYOND)
      for hints, curve in (("with hints", "Fienup"), ("without hints", _FIENUP))),
    Claim("V-B", "TSPR‡ is almost on par with GESPAR with hints (ratio of 50% points)", "about 1",
          _FIG3, partial(_against, "GESPAR"), _ON_PAR),
    Claim("V-B", "GESPAR, pinned to position 0, succeeds at n = 512, k = 35 (success)", "high",
          _FIG13, partial(_rate, f"curve == '{_GESPAR}, pinned, n = 512'"), _HIGH),
    *(Claim("V-B", f"GESPAR{how} takes 33 s at n = 512, k = 35 (mean s)", "33", _FIG13,
            partial(_seconds, f"curve == '{curve}, n = 512' and k == 35"), (3.3, 330.0))
      for how, curve in ((" with hints", "GESPAR"), (", pinned,", f"{_GESPAR}, pinned"))),
    *(Claim("V-C", f"TSPR‡ is similar to log-det {how} (ratio of 50% points)", "about 1",
            "fig4_sdp", partial(_against, curve), _ON_PAR)
      for how, curve in (("with hints", "log-det"), ("without l1", "log-det, no hints, no l1"))),
]
# fmt: on


def verdict(ours: Interval, accepted: tuple[float, float]) -> str:
    """Whether our interval lies inside the accepted range, outside it, or across its end."""
    if accepted[0] <= ours.low and ours.high <= accepted[1]:
        return "reproduced"
    if ours.high < accepted[0] or ours.low > accepted[1]:
        is_beaten = accepted == _ON_PAR and ours.low > accepted[1]
        return "not reproduced" + ": TSPR beats the claim" * bool(is_beaten)
    return "inconclusive"


def write_claims(summary_path: str, markdown_path: str, page_path: str) -> None:
    """The verdict on each claim, as Markdown and as a page for the report."""
    summary = read_table(summary_path)
    tables = {
        title: pd.DataFrame(_row(claim, summary) for claim in claims)
        for title, claims in (("One verdict for each claim", CLAIMS), ("Other readings", VARIANTS))
    }
    faulty = summary[summary[FAULTS].any(axis=1)][["experiment", "curve", "n", "k", *FAULTS]]
    tables |= {} if faulty.empty else {"Unfinished trials": faulty}
    counts = ", ".join(count_in_words(summary[name].sum(), name) for name in FAULTS)
    tally = f"Of {summary.trials.sum()} trials in all: {counts}."

    markdown = ["# The paper's claims", _RULE]
    page = [_HEAD, "<h1>The paper's claims</h1>", f"<p>{_RULE.replace('*', '')}</p>"]
    for title, table in tables.items():
        markdown += [f"## {title}", table.to_markdown(index=False, disable_numparse=True)]
        page += [f"<h2>{title}</h2>", table.to_html(index=False)]
    write_text(markdown_path, "\n\n".join([*markdown, tally]) + "\n")
    write_text(page_path, "\n".join([*page, f"<p>{tally}</p>"]))


def _row(claim: Claim, summary: pd.DataFrame) -> dict[str, str]:
    ours = claim.measure(summary[summary.experiment == claim.experiment])
    shown = f"{ours.value:.3g} [{ours.low:.3g}, {ours.high:.3g}]"
    bounds = f"below {ours.high:.3g}" if np.isfinite(ours.high) else "not measured"
    return {
        "section": claim.section,
        "claim": claim.statement,
        "verdict": verdict(ours, claim.accepted),
        "paper": claim.stated,
        "accepted": "{:g} to {:g}".format(*claim.accepted),
        "ours [95% interval]": shown if np.isfinite(ours.value) else bounds,
        "experiment": claim.experiment,
    }
