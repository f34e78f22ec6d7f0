"""The verdict on each claim, as Markdown and as a page for the report."""

import numpy as np
import pandas as pd

from ...formats.files import write_text
from ..statistics import Interval
from ..summary import FAULTS, counted, read_table
from .claims import CLAIMS, VARIANTS, Claim

_RULE = """\
Each claim is read as a range of accepted values. It is *reproduced* if our 95% interval lies inside
that range, *not reproduced* if it lies outside, and *inconclusive* otherwise. The ranges are our
reading of the paper's words; a time is accepted within a factor of 10. A *mean gap* is TSPR's rate
of success less the other method's, over the k that both ran. Intervals are Wilson's for rates,
Newcombe's for gaps, and a bootstrap for mean times, 50% points and exponents.

The first table gives each claim the paper's best reading. † marks a reading that was chosen after
we had seen the results. The paper does not say how its baselines were run. *Hints* confine a
baseline to the positions that the lags allow. GESPAR's authors run it without them."""
_HEAD = """<!doctype html><meta charset="utf-8"><title>The paper's claims</title><style>
body {font: 15px sans-serif; margin: 2em} table {border-collapse: collapse}
td, th {border: 1px solid #ccc; padding: .3em .6em; text-align: left}</style>"""


def verdict(ours: Interval, accepted: tuple[float, float]) -> str:
    if accepted[0] <= ours.low and ours.high <= accepted[1]:
        return "reproduced"
    if ours.high < accepted[0] or ours.low > accepted[1]:
        return "not reproduced"
    return "inconclusive"


def write_claims(summary_path: str, markdown_path: str, page_path: str) -> None:
    summary = read_table(summary_path)
    tables = {
        title: pd.DataFrame(_row(claim, summary) for claim in claims)
        for title, claims in (("One verdict for each claim", CLAIMS), ("Other readings", VARIANTS))
    }
    faulty = summary[summary[FAULTS].any(axis=1)][["experiment", "curve", "n", "k", *FAULTS]]
    tables |= {} if faulty.empty else {"Unfinished trials": faulty}
    counts = ", ".join(counted(summary[name].sum(), name) for name in FAULTS)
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
    return {
        "section": claim.section,
        "claim": claim.statement,
        "verdict": verdict(ours, claim.accepted),
        "paper": claim.stated,
        "accepted": "{:g} to {:g}".format(*claim.accepted),
        "ours [95% interval]": shown if np.isfinite(ours.value) else "not measured",
        "experiment": claim.experiment,
    }
