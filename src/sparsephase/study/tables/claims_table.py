"""The verdict on each claim, as Markdown and as a page for the report."""

import numpy as np
import pandas as pd

from ...formats.files import write_text
from ..statistics import Interval
from ..summary import FAULTS, counted, read_table
from .claims import CLAIMS, Claim

_RULE = """\
Each claim is read as a range of accepted values. It is *reproduced* if our 95% interval lies inside
that range and *not reproduced* if it lies outside. If the interval straddles an end, or the point
was not run, the verdict is *too few trials*. Intervals are Wilson's for rates, Newcombe's for gaps,
and a bootstrap for mean times, 50% points and exponents. The ranges are our reading of its words.

The paper does not say how its baselines were run. *Hints* confine a baseline to the positions that
the lags allow; GESPAR's authors run it without them, so that row is the paper's best reading."""
_HEAD = """<!doctype html><meta charset="utf-8"><title>The paper's claims</title><style>
body {font: 15px sans-serif; margin: 2em} table {border-collapse: collapse}
td, th {border: 1px solid #ccc; padding: .3em .6em; text-align: left}</style>"""


def verdict(ours: Interval, accepted: tuple[float, float]) -> str:
    if accepted[0] <= ours.low and ours.high <= accepted[1]:
        return "reproduced"
    if ours.high < accepted[0] or ours.low > accepted[1]:
        return "not reproduced"
    return "too few trials"


def write_claims(summary_path: str, markdown_path: str, page_path: str) -> None:
    summary = read_table(summary_path)
    claims = pd.DataFrame(_row(claim, summary) for claim in CLAIMS)
    faulty = summary[summary[FAULTS].any(axis=1)][["experiment", "curve", "n", "k", *FAULTS]]
    counts = ", ".join(counted(summary[name].sum(), name) for name in FAULTS)
    tally = f"Of {summary.trials.sum()} trials in all: {counts}."

    markdown = [
        "# The paper's claims",
        _RULE,
        claims.to_markdown(index=False, disable_numparse=True),
    ]
    markdown += [tally] if faulty.empty else [tally, faulty.to_markdown(index=False)]
    write_text(markdown_path, "\n\n".join(markdown) + "\n")
    page = [_HEAD, "<h1>The paper's claims</h1>", f"<p>{_RULE.replace('*', '')}</p>"]
    page += [claims.to_html(index=False), f"<p>{tally}</p>"]
    write_text(page_path, "\n".join(page if faulty.empty else [*page, faulty.to_html(index=False)]))


def _row(claim: Claim, summary: pd.DataFrame) -> dict[str, str]:
    ours = claim.measure(summary[summary.experiment == claim.experiment])
    shown = f"{ours.value:.3g} [{ours.low:.3g}, {ours.high:.3g}]"
    return {
        "claim": claim.statement,
        "paper": claim.stated,
        "accepted": "{:g} to {:g}".format(*claim.accepted),
        "ours [95% interval]": shown if np.isfinite(ours.value) else "not measured",
        "verdict": verdict(ours, claim.accepted),
        "experiment": claim.experiment,
    }
