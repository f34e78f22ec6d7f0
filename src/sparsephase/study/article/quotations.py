"""Keep the numbers in the Markdown pages equal to those of `numbers.json`.

A page quotes one by an invisible comment before it, as in `<!--survey.complete-->73`. A benchmark's
result is in no table. Its name begins with "benchmark.", and docs/results.md has its value.
"""

import re
from pathlib import Path

from ...formats.files import write_text

_PAGE_OF_BENCHMARKS = Path("docs/results.md")
_NUMBER = r"(?:[≥<] )?−?\d+(?:[.,]\d+)*%?"
_VERDICT = "not reproduced|reproduced|depends on the set-up|partly|inconclusive|no verdict"
_QUOTATION = re.compile(rf"<!--([\w.-]+?)-->({_NUMBER}|{_VERDICT})?")


def misquotations(numbers: dict[str, str]) -> list[str]:
    """Describe each quoted number, in the pages of the working folder, that is not the true one."""
    numbers = _with_benchmarks(numbers)
    return [
        f"{page} gives {name} as {quoted or 'nothing'}, but "
        + (f"it is {numbers[name]}" if name in numbers else "there is no such number")
        for page in _pages()
        for name, quoted in _QUOTATION.findall(page.read_text("utf-8"))
        if quoted != numbers.get(name)
    ]


def renew_quotations(numbers: dict[str, str]) -> None:
    """Put the true value in place of each quoted number whose name is known."""
    numbers = _with_benchmarks(numbers)

    def renewed(found: re.Match[str]) -> str:
        is_known = found[1] in numbers and found[2]
        return f"<!--{found[1]}-->{numbers[found[1]]}" if is_known else found[0]

    for page in _pages():
        text = page.read_text("utf-8")
        if (new_text := _QUOTATION.sub(renewed, text)) != text:
            write_text(page, new_text)


def _pages() -> list[Path]:
    return sorted([*Path().glob("*.md"), *Path().glob("docs/*.md")])


def _with_benchmarks(numbers: dict[str, str]) -> dict[str, str]:
    text = _PAGE_OF_BENCHMARKS.read_text("utf-8") if _PAGE_OF_BENCHMARKS.is_file() else ""
    stated = _QUOTATION.findall(text)
    return {name: value for name, value in stated if name.startswith("benchmark.")} | numbers
