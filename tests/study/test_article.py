"""The article, and the numbers that it and the pages quote."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from study_configs import ROOT

from sparsephase.study.article import building
from sparsephase.study.article.building import ARTICLE, NUMBERS, SOURCE, build_article
from sparsephase.study.article.quotations import misquotations, renew_quotations

STORED = json.loads((ROOT / NUMBERS).read_text())


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for name in ("README.md", "docs/results.md", SOURCE, NUMBERS, ARTICLE):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    shutil.copytree(ROOT / "paper_figures/paper", tmp_path / "paper_figures/paper")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(building, "numbers_of", lambda *_: STORED)


def edit(path, old, new):
    assert old in Path(path).read_text()
    Path(path).write_text(Path(path).read_text().replace(old, new, 1))


def test_the_published_prose_follows_from_the_tables(monkeypatch):
    monkeypatch.chdir(ROOT)
    assert building.outdated_prose() == []
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        assert not re.search(r"(?m)^[ >*-]*<!--", page.read_text()), "that would hide the line"


def test_a_number_is_the_one_that_its_name_says():
    numbers, summary = STORED["numbers"], pd.read_csv(ROOT / "results/paper/summary.csv")
    point = summary.query(
        "experiment == 'fig2_tspr' and curve == 'TSPR' and n == 12500 and k == 80"
    )
    assert float(numbers["fig2.small"]) == pytest.approx(point.rate.item(), abs=0.0051)
    halves = summary.query("experiment == 'fig1_known_support' and 2 * k == n").sum(
        numeric_only=True
    )
    assert numbers["fig1.half"] == f"{halves.successes / halves.trials:.2f}"
    crystals = pd.read_csv(ROOT / "results/paper/structures.csv").dropna(subset="half")
    assert numbers["survey.complete"] == str(len(crystals.query("complete == True")))


@pytest.mark.usefixtures("clone")
@pytest.mark.parametrize(
    ("name", "wrong"),
    [
        ("survey.complete", "83"),
        ("survey.complete", "{}0"),
        ("fig2.small", "{}5"),
        ("fienup.verdict", "reproduced"),
        ("benchmark.recover_wrong", "0.1%"),
    ],
)
def test_an_edited_number_is_found_and_can_be_renewed(name, wrong):
    before = Path("README.md").read_text()
    right = re.search(rf"<!--{name}-->(not reproduced|[\d.%]*[\d%])", before)
    edit("README.md", right[0], f"<!--{name}-->{wrong.format(right[1])}")
    (fault,) = building.outdated_prose()
    assert fault.startswith(f"README.md gives {name} as") and fault.endswith(f"it is {right[1]}")
    renew_quotations(STORED["numbers"])
    assert Path("README.md").read_text() == before


@pytest.mark.usefixtures("clone")
def test_an_unknown_name_or_a_lost_number_is_found():
    Path("README.md").write_text("Of <!--survey.al-->91, <!--survey.complete-->most are complete")
    renew_quotations(STORED["numbers"])
    unknown, lost = misquotations(STORED["numbers"])
    assert "no such number" in unknown and "as nothing" in lost


@pytest.mark.usefixtures("clone")
def test_the_article_is_outdated_by_an_edit_until_it_is_built_again():
    edit(SOURCE, "= The problem", "= The task")
    assert "was not built from the present text" in building.outdated_prose()[0]
    build_article(ARTICLE)
    assert building.outdated_prose() == []
    assert 1 <= len(re.findall(rb"/Type ?/Page\b", ARTICLE.read_bytes())) <= 10
    assert "#import" not in SOURCE.read_text()
    edit(NUMBERS, '"survey.all": "', '"survey.all": "1')
    assert building.outdated_prose() == [f"{NUMBERS} does not follow from the tables"]
