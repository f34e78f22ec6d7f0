"""Set the article with Typst, and tell whether the stored article and numbers are still current.

All paths are from the top folder of a clone.
"""

import json
import re
from importlib.util import find_spec
from pathlib import Path

from ...formats.files import atomic
from ..running.fingerprint import digest, digest_of_file
from .numbers import numbers_of
from .quotations import misquotations

SOURCE, EXPERIMENTS = Path("article/article.typ"), Path("config/experiments.yaml")
TABLES = Path("results/paper")
NUMBERS, ARTICLE = TABLES / "numbers.json", TABLES / "article.pdf"


def build_article(path: str | Path) -> None:
    """Write the PDF to `path`. With Typst's own fonts and no date, its bytes are repeatable."""
    if not find_spec("typst"):
        raise ValueError("the article needs Typst: install sparsephase as '.[article]'")
    import typst

    inputs = {"sources": _digest_of_sources()}
    pdf = typst.compile(str(SOURCE), root=".", ignore_system_fonts=True, sys_inputs=inputs)
    with atomic(path) as draft:
        draft.write_bytes(pdf)


def outdated_prose() -> list[str]:
    """Say which of `numbers.json`, the article and the pages do not follow from the tables."""
    derived = numbers_of(TABLES, EXPERIMENTS)
    faults = misquotations(derived["numbers"])
    if not NUMBERS.is_file() or json.loads(NUMBERS.read_text("utf-8")) != derived:
        faults.append(f"{NUMBERS} does not follow from the tables")
    elif not ARTICLE.is_file() or _digest_of_sources().encode() not in ARTICLE.read_bytes():
        faults.append(f"{ARTICLE} was not built from the present text, numbers and figures")
    return faults


def _digest_of_sources() -> str:
    """Return a digest of the text, the numbers and the figures. The PDF holds it as a keyword."""
    names = re.findall(r'"(fig\d+_\w+)"', SOURCE.read_text("utf-8"))
    figures = [Path("paper_figures/paper", f"{name}.pdf") for name in names]
    return digest(" ".join(map(digest_of_file, [SOURCE, NUMBERS, *figures])))
