from dataclasses import replace

import numpy as np
import pytest

import sparsephase as sp
from sparsephase.sources.model.fit import _gradient, _moved, curvature
from sparsephase.sources.model.state import Model
from sparsephase.sources.model.view import view_of


@pytest.mark.parametrize("is_real", [True, False])
@pytest.mark.parametrize("d", [1, 2])
def test_the_jacobian_against_finite_differences(rng, is_real, d):
    view = view_of(sp.Spectrum(rng.uniform(1, 2, 300), rng.uniform(-1, 1, (300, d))), is_real)
    entries = rng.uniform(0.5, 1, 3) * (1 if is_real else np.exp(6j * rng.random(3)))
    model = Model.single(view, 2).with_sources(rng.uniform(0, 9, (3, d)), entries)
    model = replace(model, background=0.1, noise=np.array([1e-4, 0, 0, 0, 0.01]))
    steps = 1e-6 * np.eye(len(_gradient(model)))
    jacobian = (
        np.transpose([_moved(model, s).predicted - _moved(model, -s).predicted for s in steps])
        / 2e-6
    )
    normal = jacobian.T * model.weights @ jacobian
    np.testing.assert_allclose(
        _gradient(model), model.weights * model.residual @ jacobian, 1e-5, 1e-5
    )
    off = ~np.eye(len(normal), dtype=bool)  # the diagonal holds the priors too
    np.testing.assert_allclose(curvature(model)[off], normal[off], 1e-5, 1e-4)
