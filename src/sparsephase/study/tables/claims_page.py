"""Write the verdicts on the paper's claims, with their evidence. The rule `claims` calls this."""

import numpy as np
import pandas as pd

from ...formats.files import write_text
from .claims import CLAIMS
from .statistics import Interval
from .summary import FAULTS, count_in_words, read_table
from .verdicts import agreement, verdict

_INTRODUCTION = """\
We have the paper's text, but never saw its plots. It does not say how its baselines were set up, so
each claim is tested under every *reading*: each form of a method that its own authors published.
Our own variants are shown beside them, and decide nothing.

A claim is *reproduced* if every reading agrees with it, and *not reproduced* if none does. It
*depends on the set-up* if some do, and holds *partly* if it does over a part of its range. It is
*inconclusive* if more trials are needed. docs/methods.md has the whole rule.

TSPR is the paper's algorithm. *Corrected*, it checks each candidate position against every position
that it is sure of, where the printed algorithm uses about two. Its values come from the argument of
the paper's proof where that applies, and else from its semidefinite programme (SDP). The signal has
length n and k spikes. A *50% point* is the k at which half of the trials succeed."""
_ON_THE_EVIDENCE = """\
A reading *agrees* if its 95% interval lies inside the accepted range, *disagrees* if it lies
outside, and is otherwise *unsettled*. The ranges are our understanding of the paper's words, and
some were chosen after we had seen first results. A time is accepted within a factor of 10.
Intervals are Wilson's for rates, Newcombe's for gaps, and a bootstrap for the rest."""
_HTML_HEAD = """<!doctype html><meta charset="utf-8"><title>The paper's claims</title><style>
body {font: 15px sans-serif; margin: 2em} table {border-collapse: collapse}
td, th {border: 1px solid #ccc; padding: .3em .6em; text-align: left}</style>"""


def write_claims(summary_path: str, markdown_path: str, page_path: str) -> None:
    """Judge the claims by the summary table of a run, and write them as Markdown and as HTML."""
    summary = read_table(summary_path)
    # Each section has a title, a text and a table.
    sections = [
        ("The verdicts", _INTRODUCTION, _verdicts(summary)),
        ("The evidence", _ON_THE_EVIDENCE, _evidence(summary)),
    ]
    unfinished = summary[summary[FAULTS].any(axis=1)][["experiment", "curve", "n", "k", *FAULTS]]
    if not unfinished.empty:
        sections.append(("Unfinished trials", "None of these counts as a success.", unfinished))
    counts = ", ".join(count_in_words(summary[name].sum(), name) for name in FAULTS)
    tally = f"Of {summary.trials.sum()} trials in all: {counts}."

    markdown, page = ["# The paper's claims"], [_HTML_HEAD, "<h1>The paper's claims</h1>"]
    for title, text, table in sections:
        markdown += [f"## {title}", text, table.to_markdown(index=False, disable_numparse=True)]
        paragraphs = [f"<p>{each.replace('*', '')}</p>" for each in text.split("\n\n")]
        page += [f"<h2>{title}</h2>", *paragraphs, table.to_html(index=False)]
    write_text(markdown_path, "\n\n".join([*markdown, tally]) + "\n")
    write_text(page_path, "\n".join([*page, f"<p>{tally}</p>"]))


def _verdicts(summary: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "no.": number,
            "section": claim.section,
            "claim": claim.statement,
            "verdict": f"{verdict(claim, summary)}. {claim.caveat}".strip(),
        }
        for number, claim in enumerate(CLAIMS, 1)
    )


def _evidence(summary: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for number, claim in enumerate(CLAIMS, 1):
        for reading in claim.readings:
            measured = reading.measured_in(summary)
            outcome = agreement(measured, claim.accepted)
            row = {
                "no.": number,
                "reading": reading.label,
                "quantity": claim.quantity,
                "accepted": "{:g} to {:g}".format(*claim.accepted),
                "measured [95% interval]": _in_words(measured),
                "outcome": outcome if reading.decides else f"({outcome}; decides nothing)",
                "figure": reading.experiment.split("_")[0].removeprefix("fig"),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _in_words(measured: Interval) -> str:
    if np.isfinite(measured.value):
        return f"{measured.value:.3g} [{measured.low:.3g}, {measured.high:.3g}]"
    return f"below {measured.high:.3g}" if np.isfinite(measured.high) else "not measured"
