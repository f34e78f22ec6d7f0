"""The numbers that are stored in the notebooks must be those of the published tables."""

import nbformat
import pytest
from checkouts import ROOT

from sparsephase.study.running.jobs import execute

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
READING_THE_TABLES = [path for path in NOTEBOOKS if "read_table" in path.read_text()]


def printed(path):
    cells = nbformat.read(path, as_version=4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return "".join(output.text for output in outputs if output.get("name") == "stdout")


@pytest.mark.parametrize("path", READING_THE_TABLES, ids=lambda path: path.stem)
def test_a_notebook_shows_the_published_numbers(path, tmp_path):
    execute(str(path), "paper", str(tmp_path / path.name), str(ROOT / "results/paper"))
    assert "fig2_tspr" in printed(path)
    assert printed(tmp_path / path.name) == printed(path), "run `make notebooks`"
