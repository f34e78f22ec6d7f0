"""The derivatives of the spectrum's fit, and the criterion under correlated noise."""

from dataclasses import replace

import numpy as np
import pytest
from oracles import power_at

import sparsephase as sp
from sparsephase.fitting.criterion import gain
from sparsephase.fitting.marquardt import curvature, fit, gradient, moved
from sparsephase.fitting.model import Model
from sparsephase.fitting.working_spectrum import working_spectrum
from sparsephase.numerics.iteration import NEVER


@pytest.mark.parametrize("is_real", [True, False])
@pytest.mark.parametrize("d", [1, 2])
def test_gradient_and_curvature_match_finite_differences(rng, is_real, d):
    data = working_spectrum(
        sp.Spectrum(rng.uniform(1, 2, 300), rng.uniform(-1, 1, (300, d))), is_real
    )
    entries = rng.uniform(0.5, 1, 3) * (1 if is_real else np.exp(6j * rng.random(3)))
    model = Model.single(data, 2).with_sources(rng.uniform(0, 9, (3, d)), entries)
    model = model.with_term("background", 2, 0.1).with_term("contrast", 3, -0.5 - data.along)
    model = model.with_term("warp", 4 if d == 1 else 0, 0.05 * data.along**2)
    model = replace(model, noise=np.array([1e-4, 0, 0, 0, 0.01]))
    steps = 1e-6 * np.eye(len(gradient(model)))
    jacobian = (
        np.transpose([moved(model, s).predicted - moved(model, -s).predicted for s in steps]) / 2e-6
    )
    normal = jacobian.T * model.weights @ jacobian
    np.testing.assert_allclose(
        gradient(model), model.weights * model.residual @ jacobian, 1e-5, 1e-4
    )
    off = ~np.eye(len(normal), dtype=bool)  # the diagonal holds the priors too
    np.testing.assert_allclose(curvature(model)[off], normal[off], 1e-5, 1e-3)


def test_correlated_rows_count_as_one(rng):
    """Repeating each row's noise eight times adds no evidence for a fringe."""

    def gained(repeats):
        f = np.linspace(0, 0.5, 400 * repeats)
        power = power_at(f, [0, 61.0], [1, 0.08]) + 0.2 * noise.repeat(repeats)
        single = fit(Model.single(working_spectrum(sp.Spectrum(power, f), is_real=True)), NEVER)
        pair = single.with_sources(np.array([[0], [61.0]]) / single.data.cell, np.array([1, 0.08]))
        return gain(single, fit(pair, NEVER))

    noise = rng.standard_normal(400)
    assert 0.5 < gained(8) / gained(1) < 1.5
