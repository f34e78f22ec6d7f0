"""Write the verdicts on the paper's claims, with their evidence. The rule `claims` calls this."""

import numpy as np
import pandas as pd

from ...formats.files import write_text
from .claims import CLAIMS
from .statistics import Interval
from .summary import FAULTS, count_in_words, read_table
from .verdicts import agreement, short_verdict, verdict

_INTRODUCTION = """\
We have the paper's text, but never saw its plots. It does not say how its baselines were set up, so
each claim is tested under every *reading*: each form of a method that its own authors published.
Our own variants are shown beside them, and decide nothing.

A claim is *reproduced* if every reading agrees with it, and *not reproduced* if none does. It
*depends on the set-up* if some agree and some do not, or if they fall on both sides of it. It holds
*partly* if it does over a part of its range, and is *inconclusive* if more trials are needed. A
time on the authors' machine, and an expectation for larger n, get a measurement but *no verdict*.
The article has the whole rule.

TSPR is the paper's algorithm. It finds the positions of the spikes, and then their values by a
semidefinite programme (SDP). With *t unrestricted*, it checks each candidate position against every
position that it is sure of. The printed t, a device of the paper's proof, allows about two. The
signal has length n and k spikes. A *50% point* is the k at which half of the trials succeed."""
_ON_THE_EVIDENCE = """\
A reading *agrees* if its 95% interval lies inside the accepted range, *disagrees* if it lies
outside, and is otherwise *unsettled*. The ranges are our understanding of the paper's words, and
some were chosen after we had seen first results. Two methods run on the same signals, so their gap
and their ratio have a paired interval, by a bootstrap over the signals. A rate has Wilson's
interval, the gap between two kinds of support has Newcombe's, and the rest have a bootstrap's."""
_HTML_HEAD = """<!doctype html><meta charset="utf-8"><title>The paper's claims</title><style>
body {font: 15px sans-serif; margin: 2em} table {border-collapse: collapse}
td, th {border: 1px solid #ccc; padding: .3em .6em; text-align: left}</style>"""


def write_claims(summary_path: str, trials_path: str, markdown_path: str, page_path: str) -> str:
    """Judge the claims by the two tables of a run, and write them as Markdown and as HTML.

    Returns a line for each claim on one of the paper's figures, with its verdict.
    """
    summary, trials = read_table(summary_path), read_table(trials_path)
    measured = [[each.measured_in(summary, trials) for each in claim.readings] for claim in CLAIMS]
    # Each section has a title, a text and a table.
    sections = [
        ("The verdicts", _INTRODUCTION, _verdicts(measured)),
        ("The evidence", _ON_THE_EVIDENCE, _evidence(measured)),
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
    return "\n".join(
        f"  {short_verdict(claim, intervals):22} {claim.statement}"
        for claim, intervals in zip(CLAIMS, measured, strict=True)
        if claim.statement.startswith("Figure")
    )


def _verdicts(measured: list[list[Interval]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "no.": number,
            "section": claim.section,
            "claim": claim.statement,
            "verdict": f"{verdict(claim, intervals)}. {claim.caveat}".strip(),
        }
        for number, (claim, intervals) in enumerate(zip(CLAIMS, measured, strict=True), 1)
    )


def _evidence(measured: list[list[Interval]]) -> pd.DataFrame:
    rows = []
    for number, (claim, intervals) in enumerate(zip(CLAIMS, measured, strict=True), 1):
        for reading, interval in zip(claim.readings, intervals, strict=True):
            accepted = outcome = ""
            if claim.accepted:
                accepted = "{:g} to {:g}".format(*claim.accepted)
                outcome = agreement(interval, claim.accepted)
                outcome = outcome if reading.decides else f"({outcome}; decides nothing)"
            row = {
                "no.": number,
                "reading": reading.label,
                "quantity": claim.quantity,
                "accepted": accepted,
                "measured [95% interval]": _in_words(interval),
                "outcome": outcome,
                "figure": reading.experiment.split("_")[0].removeprefix("fig"),
            }
            rows.append(row)
    return pd.DataFrame(rows)


def _in_words(measured: Interval) -> str:
    if np.isfinite(measured.value):
        return f"{measured.value:.3g} [{measured.low:.3g}, {measured.high:.3g}]"
    return f"below {measured.high:.3g}" if np.isfinite(measured.high) else "not measured"
