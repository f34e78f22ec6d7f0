"""Write `comparisons.csv`, and each experiment's ranking in LaTeX and in Markdown.

The rule `tabulate` and `make figures` call `write_tables`.
"""

import re
import unicodedata
from pathlib import Path
from typing import Any

import pandas as pd
from tabulate import tabulate

from ...formats.files import write_text
from .comparisons import comparisons
from .later_columns import with_later_columns
from .ranking import ranking
from .summary import read_table, write_csv

# What `tabulate` does not escape. A bracket or a star after \\ would be read as its argument.
_LATEX = {"|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", '"': "''", "−": "$-$"}
_LATEX |= {"≥": r"$\geq$", "≤": r"$\leq$", "≈": r"$\approx$", "ℓ": r"$\ell$", "√": r"$\surd$"}
# LaTeX has no command for the other Greek capitals, which look like Latin ones.
_GREEK_CAPITALS = "ΓΔΘΛΞΠΣΥΦΨΩ"
# LaTeX reads the letters below this code point by itself: ASCII, Latin-1 and Latin Extended-A.
_FIRST_UNKNOWN_LETTER = 0x180
# A tabular's first line, its top rule, its header and the rule below that.
_LINES_ABOVE_ROWS = 4


def write_tables(
    styles: dict[str, dict[str, Any]], summary: str | Path, trials: str | Path, folder: Path
) -> None:
    """Write into `folder` the comparisons of all experiments, and the tables of those in `styles`.

    `styles` has the `figure` entry of each. `summary` and `trials` are the paths of those tables.
    """
    points, runs = read_table(summary), with_later_columns(read_table(trials))
    write_csv(comparisons(runs), folder / "comparisons.csv")
    (folder / "tables").mkdir(exist_ok=True)
    for name, style in styles.items():
        cells, notes = pd.DataFrame({"Method": []}), ["No trial was run."]
        if len(rows := points[points.experiment == name]):
            ranked = ranking(rows, runs[runs.experiment == name], style)
            cells, notes = ranked.cells(), ranked.notes
        write_text(folder / "tables" / f"{name}.tex", as_latex(cells, notes))
        write_text(folder / "tables" / f"{name}.md", as_markdown(cells, notes))


def as_markdown(cells: pd.DataFrame, notes: list[str]) -> str:
    """Return the table, with the notes as a paragraph below it."""

    def escaped(text: str) -> str:
        # Brackets make a link only before a parenthesis, and "<" a tag only before a word.
        return re.sub(r"[\\`*_|$~&]|\](?=[(\[])|<(?! )", r"\\\g<0>", " ".join(text.split()))

    table = cells.map(escaped).to_markdown(index=False, disable_numparse=True)
    return f"{table}\n\n{escaped(' '.join(notes))}\n"


def as_latex(cells: pd.DataFrame, notes: list[str]) -> str:
    """Return a `tabular` for the package booktabs, after the notes as comments.

    Each problem is a heading, since as a column it would make the table wider than a page.
    """
    cells = cells.map(lambda text: " ".join(text.split()))
    problems = cells.pop("Problem").tolist() if "Problem" in cells else [""] * len(cells)
    rows: list[list[str]] = []
    headings = []
    for place, (problem, row) in enumerate(zip(problems, cells.to_numpy().tolist(), strict=True)):
        if problem and problem not in problems[:place]:
            headings.append(len(rows))
            rows.append([problem])
        rows.append(row)
    table = tabulate(rows, list(cells), "latex_booktabs", disable_numparse=True)
    lines = "".join(map(_latex_letter, table)).splitlines()
    for place in headings:
        words = lines[_LINES_ABOVE_ROWS + place].split(" & ")[0].strip()
        heading = rf"\multicolumn{{{cells.shape[1]}}}{{l}}{{\emph{{{words}}}}} \\"
        lines[_LINES_ABOVE_ROWS + place] = (r"\midrule " if place else "") + heading
    comments = ["It needs \\usepackage{booktabs}.", *notes]
    return "\n".join([*(f"% {' '.join(each.split())}" for each in comments), *lines]) + "\n"


def _latex_letter(letter: str) -> str:
    """Return a letter in a form that pdfLaTeX can set, or else a question mark."""
    if letter in _LATEX or ord(letter) < _FIRST_UNKNOWN_LETTER or letter in "–—‘’“”…":
        return _LATEX.get(letter, letter)
    words = unicodedata.name(letter, "").lower().replace("lamda", "lambda").split()
    if "α" <= letter <= "ω" and letter not in "ος":
        return f"$\\{words[-1]}$"
    if letter in _GREEK_CAPITALS:
        return f"$\\{words[-1].title()}$"
    plain = unicodedata.normalize("NFKC", letter).replace("−", "-")
    if words[:1] in (["superscript"], ["subscript"]) and plain.isascii():
        return f"\\text{words[0]}{{{plain}}}"
    return "?"
