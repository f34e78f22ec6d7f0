"""What `recover` refuses to call a recovery, and the input that it refuses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import HOMOMETRIC, on_support, same_points, sparse_signal, values, with_noise

import sparsephase as sp
from sparsephase.grid.candidate import Candidate
from sparsephase.grid.checks import checked_request
from sparsephase.grid.verdict.judge import judge
from sparsephase.numerics.arrays import dense
from sparsephase.signals.factors import divide


def verdict_on(x, data, **stated):
    """Judge the signal `x` as the only candidate for the data."""
    request = checked_request(data, **stated)
    entries = x[x != 0] / np.sqrt(request.data.scale)
    return judge(request, [Candidate.of(request.data, np.argwhere(x), entries)])


@pytest.mark.parametrize("k", [3, 5, 30])
@pytest.mark.parametrize("kind", ["normal", "complex"])
def test_a_periodic_support_is_ambiguous(rng, k, kind):
    x = on_support(7 * np.arange(k), values(rng, k, kind), 250)
    result = sp.recover(sp.autocorrelation(x), attempts=4)
    assert result.status == "ambiguous" and "periodic" in result.message


def test_three_evenly_spaced_spikes_from_tspr_are_ambiguous():
    assert sp.recover(sp.autocorrelation([1, 0, 2, 0, 5, 0]), "tspr").status == "ambiguous"


@pytest.mark.parametrize(
    "support", [HOMOMETRIC[0], np.add.outer([0, 5, 71], [0, 200, 1003]).ravel()]
)
def test_homometric_supports_with_equal_values_are_ambiguous(support):
    x = on_support(support, np.ones(len(support)))
    assert sp.recover(sp.autocorrelation(x)).status == "ambiguous"


@pytest.mark.parametrize("n", [8, 40, 300, 1000])
@pytest.mark.parametrize("case", ["dense", "crowded", "noise", "stated noise", "dense and noisy"])
def test_nothing_wrong_is_called_recovered(rng, n, case):
    x = sparse_signal(rng, n, 3 * n // 4 if case == "crowded" else n)
    a, noise = sp.autocorrelation(x), None
    if case in ("noise", "stated noise"):
        a, noise = np.r_[6.0, rng.standard_normal(n - 1)], 1.0 if case == "stated noise" else None
    if case == "dense and noisy":
        a, noise = with_noise(rng, a, 15)
    result = sp.recover(a, noise=noise, attempts=4)
    assert result.status != "recovered" or sp.distance(x, result.signal) < 1e-8


@pytest.mark.parametrize("snr", [None, 30])
def test_a_missing_spike_is_noticed(rng, snr):
    x = sparse_signal(rng, 4000, 30, "bounded")
    a, support = sp.autocorrelation(x), np.flatnonzero(x)
    a = with_noise(rng, a, snr)[0] if snr else a
    assert verdict_on(x, a).status == "recovered"
    assert verdict_on(x[: support[-1]], a).status == "failed"


def test_noise_can_hide_the_side_of_a_weak_spike(rng):
    x = on_support([100, 130, 207], [1, 0.08, 0.06], 1000)
    a = sp.autocorrelation(x) + 0.004 * rng.standard_normal(1000)
    assert sp.recover(a, noise=0.004).status == "ambiguous"


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, -1, 2, 1j]), min_size=1, max_size=14),
    st.sampled_from(["auto", "pursuit", "tspr", "tspr-noisy"]),
)
def test_whatever_is_accepted_fits_the_data(x, method):
    a = sp.autocorrelation(x)
    result = sp.recover(a, method, **({"attempts": 3} if method in ("auto", "pursuit") else {}))
    if result.status != "failed":
        np.testing.assert_allclose(sp.autocorrelation(result.signal), a, atol=1e-2)


@pytest.mark.parametrize(
    ("a", "options", "cause"),
    [
        ([], {}, "empty"),
        ([1, np.nan], {}, "index 1"),
        (["1"], {}, "numbers"),
        ([[1, 2], [3]], {}, "different lengths"),
        (np.ones((3, 3, 3)), {}, "3-D"),
        (np.ones((2, 3)), {}, "centred"),
        ([1, 0, 2], {}, "lag 2 is larger"),
        ([-1, 0], {}, "positive"),
        ([1], {"method": "magic"}, "unknown method"),
        ([1], {"swaps": 3}, "no option 'swaps'"),
        ([1], {"method": "gespar"}, "sparsity"),
        ([1], {"sparsity": 2}, "exceeds"),
        ([1], {"sparsity": 0.5}, "whole number"),
        ([1], {"noise": -1}, "noise"),
        ([1], {"seed": -1}, "seed"),
        ([1], {"method": "tspr", "variant": "x"}, "variant"),
    ],
)
def test_malformed_input_names_its_cause(a, options, cause):
    with pytest.raises(ValueError, match=cause):
        sp.recover(a, **options)


@pytest.mark.parametrize(("excess", "status"), [(1.0, "recovered"), (1.4, "failed")])
def test_a_misfit_of_twice_the_stated_variance_is_more_than_the_noise(rng, excess, status):
    """Every lag misses by the same amount, so none of them stands out."""
    support, entries = np.array([0, 7, 30, 111, 290]), np.array([1.0, -2, 1.5, 1.2, -1])
    a = sp.autocorrelation(on_support(support, entries, 400))
    a[1:] += excess * 0.01 * rng.choice([-1, 1], 399)
    verdict = verdict_on(on_support(support, entries), a, noise=0.01)
    assert verdict.status == status and ("more than the noise" in verdict.message) == (excess > 1)


def test_whole_numbers_are_not_mistaken_for_noise(rng):
    """Signs on a symmetric support cancel many lags; a half-right fit leaves a flat residual."""
    for _ in range(4):
        half = rng.choice(np.arange(1, 500), 18, replace=False)
        x = on_support(np.r_[0, half, 1000 - half, 1000], values(rng, 38, "signs"))
        result = sp.recover(sp.autocorrelation(x), attempts=6)
        assert result.status == "failed" or result.residual < 1e-10


def test_a_dense_block_among_zeros_is_no_recovery(rng):
    x = np.pad(values(rng, 40), (0, 960))
    assert sp.recover(sp.autocorrelation(x), attempts=4).status != "recovered"


@pytest.mark.parametrize("kind", ["normal", "signs"])
def test_division_finds_factors_whose_copies_overlap_or_cancel(rng, kind):
    def spikes(places):
        return on_support(places, values(rng, len(places), kind))

    for _ in range(20):
        x = np.convolve(spikes([0, 7, 18, 49, 90]), spikes([0, 11, 31, 42]))
        support = np.flatnonzero(x)
        first, second = (dense(*f, f[0][-1] + 1) for f in divide(support, x[support]))
        assert min(sp.distance(x, end * np.convolve(first, second)) for end in x[[0, -1]]) < 1e-6
        x[support[3]] *= 1.7
        assert divide(support, x[support]) is None


def test_a_convolution_with_extra_faint_spikes_is_ambiguous(rng):
    x = np.convolve(
        *(on_support(s, values(rng, len(s), "bounded")) for s in ([0, 7, 18, 49], [0, 11, 31]))
    )
    x[rng.choice(np.flatnonzero(x == 0), 6, replace=False)] = 1e-3 * values(rng, 6, "bounded")
    verdict = verdict_on(x, sp.autocorrelation(x))
    assert verdict.status == "ambiguous" and "without the faint spikes" in verdict.message


def noisy_power(rng, x, snr):
    return with_noise(rng, np.abs(np.fft.fft(x, 2 * len(x))) ** 2, snr)[0]


@pytest.mark.parametrize(
    ("kind", "k", "snr"), [("ones", 10, 8), ("ones", 20, 20), ("bounded", 10, 15)]
)
def test_a_noisy_spectrum_gives_the_exact_support(rng, kind, k, snr):
    """One miss is allowed, because noise may put a false spike into one answer in 100."""
    right = 0
    for _ in range(12):
        x = sparse_signal(rng, 256, k, kind)
        found = sp.recover(sp.convert(noisy_power(rng, x, snr), "power", layout="natural"))
        right += found.status == "recovered" and same_points(found.support, np.flatnonzero(x))
    assert right >= 11


@pytest.mark.parametrize("kind", ["bounded", "complex"])
def test_value_errors_match_the_scatter_over_repeated_noise(rng, kind):
    x = sparse_signal(rng, 200, 6, "bounded") * (
        1 if kind == "bounded" else np.exp(6j * rng.random(200))
    )
    found = [sp.recover(with_noise(rng, sp.autocorrelation(x), 25)[0]) for _ in range(60)]
    scatter = np.std([np.sort(np.abs(each.values)) for each in found], axis=0)
    assert np.mean([each.value_errors for each in found]) == pytest.approx(scatter.mean(), rel=0.2)


def test_a_spike_at_the_detection_limit_is_found_and_a_false_one_is_doubted(rng):
    x = sparse_signal(rng, 500, 8, "bounded")
    noise = 0.1 * rng.standard_normal(500)
    plain = sp.recover(sp.autocorrelation(x) + noise)
    assert len(plain.support) == 8 and sp.recover(sp.autocorrelation(x)).detection_limit == 0
    assert (
        sp.recover(sp.autocorrelation(x) + noise, "gespar", sparsity=9, swaps=300).status
        == "ambiguous"
    )
    x[np.flatnonzero(x)[3] + 1] = plain.detection_limit
    assert same_points(sp.recover(sp.autocorrelation(x) + noise).support, np.flatnonzero(x))


def test_noise_may_differ_at_opposite_lags(rng):
    image = np.zeros((32, 32))
    image[[0, 5, 13, 22, 31], [9, 31, 0, 17, 25]] = 1
    lags = sp.autocorrelation(image) + 0.15 * rng.standard_normal((63, 63))
    found = sp.recover(sp.convert(lags, "autocorrelation"))
    assert found.status == "recovered" and sp.distance(image, found.signal) < 0.15
