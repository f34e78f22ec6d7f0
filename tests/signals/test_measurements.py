"""Autocorrelation and distance against their definitions, and what `recover` imports."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from oracles import naive_distance, naive_lags, sparse_signal, values
from scipy.signal import correlate

import sparsephase as sp
from sparsephase.numerics.lags import spike_lags
from sparsephase.signals.alignment import match_points

seeds, kinds = st.integers(0, 10**6), st.sampled_from(["normal", "complex"])


@given(seeds, st.integers(1, 30), kinds)
def test_autocorrelation_follows_the_definition(seed, n, kind):
    x = values(np.random.default_rng(seed), n, kind)
    np.testing.assert_allclose(sp.autocorrelation(x), naive_lags(x), atol=1e-12)


@pytest.mark.parametrize("k", [0, 1, 5, 90])
def test_lags_from_spikes_follow_the_definition(rng, k):
    x = sparse_signal(rng, 100, k, "complex")
    support = np.flatnonzero(x)
    np.testing.assert_allclose(spike_lags(support, x[support], 100), naive_lags(x), atol=1e-11)


@given(seeds, st.integers(1, 6), st.integers(1, 6), kinds)
def test_image_autocorrelation_matches_scipy(seed, height, width, kind):
    x = values(np.random.default_rng(seed), height * width, kind).reshape(height, width)
    np.testing.assert_allclose(sp.autocorrelation(x), correlate(x, x, method="direct"), atol=1e-12)


@given(seeds, st.integers(1, 9), st.integers(1, 9), kinds, kinds)
def test_distance_is_the_brute_force_minimum(seed, n, m, first, second):
    rng = np.random.default_rng(seed)
    x, y = values(rng, n, first), values(rng, m, second)
    assert sp.distance(x, y) == pytest.approx(naive_distance(x, y), abs=1e-12)


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_distance_resolves_tiny_errors_at_any_scale(rng, scale):
    x = values(rng, 50, "complex")
    y = np.r_[0, 0, 1j * x[::-1].conj() * (1 + 1e-12)]
    assert sp.distance(scale * x, scale * y) == pytest.approx(1e-12, rel=1e-2)


def test_distance_of_images_ignores_shift_and_rotation_but_not_a_mirror(rng):
    x = rng.standard_normal((5, 7))
    assert sp.distance(x, -np.pad(x[::-1, ::-1], [(2, 0), (1, 3)])) < 1e-14
    assert sp.distance(x, x[::-1]) > 0.5


@pytest.mark.parametrize("shape", [(11,), (4, 6), (3, 4, 5)])
@pytest.mark.parametrize("kind", ["normal", "complex"])
def test_circular_distance_is_the_brute_force_minimum_and_align_attains_it(rng, shape, kind):
    x, y = (values(rng, int(np.prod(shape)), kind).reshape(shape) for _ in range(2))
    moved = [
        np.roll(version, shift, tuple(range(x.ndim)))
        for version in (y, np.flip(y).conj())
        for shift in np.ndindex(shape)
    ]
    nearest = min((each * np.sign(np.vdot(each, x)) for each in moved), key=lambda z: norm(x - z))
    assert sp.distance(x, y, circular=True) == pytest.approx(norm(x - nearest) / norm(x))
    assert sp.align(x, y, circular=True) == pytest.approx(nearest)


def test_the_circle_is_as_long_as_the_longer_signal():
    x, y = [1, 2, 0, 3], [0, 3, 0, 0, 1, 2]
    assert sp.distance(x, y) > 0.5 and sp.distance(x, y, circular=True) == 0
    assert sp.align(x, y, circular=True).tolist() == [1, 2, 0, 3, 0, 0]


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_align_returns_what_falls_within_the_reference(scale):
    x, y = scale * np.array([0, 1, 2j, 0, 3]), scale * np.array([0.1, 0, 0, 3j, 0, 2, 1j])
    assert sp.align(x, y) / scale == pytest.approx(x / scale)
    assert not sp.align(x, [0]).any()


def test_distance_to_and_from_zero():
    assert [sp.distance(*pair) for pair in [([0], [0]), ([1], [0]), ([0], [1])]] == [0, 1, np.inf]


def test_the_default_path_loads_no_heavy_library():
    code = (
        "import sys, sparsephase as sp; sp.recover(sp.autocorrelation([1, 2, 0, 0, 3, 0]));"
        "sys.exit(bool({'cvxpy', 'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_mirror_image_of_a_nearly_regular_row_is_matched():
    row = np.r_[np.delete(np.arange(16.0), 3), 16.16][:, None]
    assert np.abs(match_points(row, -row, 99)[0]).max() < 1e-12
