import os

import numpy as np
import pytest

from sparsephase import RecoveryError
from sparsephase.numerics import fft
from sparsephase.numerics import waves as module
from sparsephase.numerics.multistart import in_order
from sparsephase.numerics.waves import FINE, LatticeWaves, Waves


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
    expected = terms[0] @ np.exp(2j * np.pi * f @ pixel / FINE)
    assert waves.image(terms[0])[pixel] == pytest.approx(expected, abs=0.01)


def test_attempts_come_in_order_from_other_processes():
    results = in_order(lambda number: (number, os.getpid()), workers=2, alone=1)
    numbers, processes = zip(*(next(results) for _ in range(9)), strict=True)
    results.close()
    assert numbers == tuple(range(9))
    assert processes[0] == os.getpid() and os.getpid() not in processes[1:]


def test_a_killed_worker_is_an_error_and_no_hang():
    attempts = in_order(lambda number: os.kill(os.getpid(), 9) if number == 3 else number, 2)
    assert [next(attempts) for _ in range(3)] == [0, 1, 2]
    with pytest.raises(RecoveryError, match="worker was killed"):
        next(attempts)


@pytest.mark.parametrize("library", ["ducc0", "scipy.fft"])
@pytest.mark.parametrize("shape", [(9,), (6, 7), (4, 5, 6)])
def test_either_library_gives_numpys_transforms(rng, monkeypatch, library, shape):
    module = pytest.importorskip(library)
    monkeypatch.setattr(fft, "LIBRARY", library)
    monkeypatch.setattr(fft, "_fft", module.fft if library == "ducc0" else module)
    x, larger, axes = rng.integers(9, size=shape), [n + 3 for n in shape], range(len(shape))
    np.testing.assert_allclose(fft.fftn(x, larger), np.fft.fftn(x, larger, axes), atol=1e-9)
    np.testing.assert_allclose(fft.ifftn(fft.fftn(x)), x, atol=1e-9)
    np.testing.assert_allclose(fft.rfftn(x), np.fft.rfftn(x), atol=1e-9)
    np.testing.assert_allclose(fft.irfftn(fft.rfftn(x), shape, False), x * x.size, atol=1e-9)
    assert (fft.next_fast_len(77), fft.next_fast_len(77, real=True)) == (77, 80)
