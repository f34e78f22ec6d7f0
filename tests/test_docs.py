"""The Python blocks and `sparsephase` commands of each page, in order, in an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

from sparsephase.cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
# A public file, and Snakemake's own language, which the workflow's tests run.
ELSEWHERE = re.compile(r"data300M|^module ")


def steps(page):
    for language, text in BLOCK.findall(page.read_text()):
        parts = [text] if language == "python" else re.findall(r"(?m)^sparsephase (.*)", text)
        yield from ((language, part) for part in parts if not ELSEWHERE.search(part))


@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in steps(page):
        if language == "python":
            exec(text, names)
        else:
            assert main(shlex.split(text, comments=True)) == 0, text
    assert all(getattr(each, "status", "recovered") == "recovered" for each in names.values())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
