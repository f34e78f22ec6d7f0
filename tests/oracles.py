"""Deliberately naive references, and makers of test signals."""

from itertools import combinations

import numpy as np

HOMOMETRIC = [0, 1, 4, 10, 12, 17], [0, 1, 8, 11, 13, 17]


def naive_lags(x):
    n = len(x)
    return np.array([sum(x[j] * np.conj(x[i + j]) for j in range(n - i)) for i in range(n)])


def naive_distance(x, y):
    pad = len(x) + len(y)
    reference, errors = np.pad(np.asarray(x, complex), pad), []
    for version in (np.asarray(y, complex), np.conj(y[::-1])):
        for shift in range(len(reference) - len(y)):
            moved = np.zeros_like(reference)
            moved[shift : shift + len(y)] = version
            phase = np.exp(1j * np.angle(np.vdot(moved, reference)))
            errors.append(np.linalg.norm(reference - phase * moved))
    return min(errors) / np.linalg.norm(x)


def pairwise(points):
    return sorted(int(abs(p - q)) for p, q in combinations(points, 2))


def same_points(found, truth):
    found, truth = np.sort(found), np.sort(truth) - min(truth)
    return np.array_equal(found, truth) or np.array_equal(found, truth[-1] - truth[::-1])


def values(rng, k, kind="normal"):
    return {
        "normal": rng.standard_normal(k),
        "complex": rng.standard_normal(k) + 1j * rng.standard_normal(k),
        "positive": np.abs(rng.standard_normal(k)),
        "ones": np.ones(k),
        "signs": rng.choice([-1.0, 1.0], k),
        "bounded": rng.choice([-1.0, 1.0], k) * rng.uniform(1, 2, k),
        "decades": rng.choice([-1.0, 1.0], k)
        * 10 ** rng.permutation(np.r_[0, -4, rng.uniform(-4, 0, k)][:k]),
    }[kind]


def on_support(support, entries, n=None):
    x = np.zeros(n or max(support) + 1, np.asarray(entries).dtype)
    x[np.asarray(support, int)] = entries
    return x


def sparse_signal(rng, n, k, kind="normal"):
    return on_support(rng.choice(n, k, replace=False), values(rng, k, kind), n)


def with_noise(rng, a, snr):
    """The noisy data and the noise's standard deviation."""
    deviation = np.linalg.norm(a) / np.sqrt(a.size) * 10 ** (-snr / 20)
    noise = rng.standard_normal(a.shape)
    if np.iscomplexobj(a):
        noise = (noise + 1j * rng.standard_normal(a.shape)) / np.sqrt(2)
    return a + deviation * noise, deviation
