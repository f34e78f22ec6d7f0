import doctest
import inspect

import numpy as np
import pytest

import sparsephase as sp


@pytest.mark.parametrize(
    "name",
    [n for n in sp.__all__ if inspect.isfunction(getattr(sp, n)) or n in ("Spectrum", "Distances")],
)
def test_the_example_of_each_public_name(name):
    (test,) = [
        t
        for t in doctest.DocTestFinder().find(getattr(sp, name), globs={"np": np, "sp": sp})
        if t.examples
    ]
    assert not doctest.DocTestRunner().run(test).failed
