import doctest
import inspect
import re

import numpy as np
import pytest

import sparsephase as sp
from sparsephase import paper
from sparsephase.cli import main

INPUTS = ("Spectrum", "Distances", "Reflections")


@pytest.mark.parametrize(
    "name", [n for n in sp.__all__ if inspect.isfunction(getattr(sp, n)) or n in INPUTS]
)
def test_the_example_of_each_public_name(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    found = doctest.DocTestFinder().find(getattr(sp, name), globs={"np": np, "sp": sp})
    (test,) = [each for each in found if each.examples]
    for command in re.findall(r"After `sparsephase (.*?)`", test.docstring):
        assert main(command.split()) == 0
    result = doctest.DocTestRunner().run(test)
    assert "+SKIP" not in test.docstring and test.examples[-1].want and not result.failed


@pytest.mark.parametrize("name", paper.__all__)
def test_the_example_of_each_step_of_tspr(name):
    (test,) = doctest.DocTestFinder().find(getattr(paper, name), globs={"sp": sp})
    assert test.examples and not doctest.DocTestRunner().run(test).failed
