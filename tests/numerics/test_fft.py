"""Both FFT libraries follow NumPy's conventions behind the package's interface."""

import numpy as np
import pytest

from sparsephase.numerics import fft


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
