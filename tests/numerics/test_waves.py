"""The fast Fourier sums agree with the plain matrix of waves."""

import numpy as np
import pytest

from sparsephase.numerics import waves as module
from sparsephase.numerics.waves import PIXELS_PER_CELL, LatticeWaves, Waves


@pytest.mark.parametrize("shape", [(37,), (8, 9), (4, 5, 6)])
@pytest.mark.parametrize("kind", ["lattice", "scattered", "scattered, by the non-uniform FFT"])
def test_sums_follow_their_definitions(rng, monkeypatch, shape, kind):
    monkeypatch.setattr(module, "_MAX_DIRECT_PRODUCTS", 0 if "FFT" in kind else 10**6)
    index = rng.permutation(np.argwhere(np.ones(shape)) - np.array(shape) // 2)[:30]
    f = index / shape if kind == "lattice" else rng.uniform(-0.5, 0.5, index.shape)
    waves = LatticeWaves(index, shape) if kind == "lattice" else Waves(f, shape)
    x, terms = rng.uniform(-3, 3, (5, len(shape))), rng.standard_normal((2, 30)) + 1j
    matrix = np.exp(-2j * np.pi * f @ x.T)
    np.testing.assert_allclose(waves.matrix(x, slice(None)), matrix, atol=1e-9)
    np.testing.assert_allclose(waves.field(x, np.arange(5.0)), matrix @ np.arange(5), atol=1e-8)
    np.testing.assert_allclose(waves.at(terms, x), terms @ matrix, atol=1e-8)
    pixel = (-3,) * len(shape)
    expected = terms[0] @ np.exp(2j * np.pi * f @ pixel / PIXELS_PER_CELL)
    assert waves.image(terms[0])[pixel] == pytest.approx(expected, abs=0.01)
