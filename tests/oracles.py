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


def power_at(frequencies, positions, entries):
    """By the definition, for rows of frequencies and of positions."""
    f, x = (np.reshape(each, (len(each), -1)) for each in (frequencies, positions))
    return np.abs(np.exp(-2j * np.pi * f @ x.T) @ entries) ** 2


def dft_frequencies(shape):
    axes = np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij")
    return np.stack(axes, axis=-1).reshape(-1, len(shape))


def misses(truth, found, period=1e30):
    """The found positions less the true ones, at the best shift and flip, and their order."""
    truth, best = np.reshape(truth, (len(truth), -1)), None
    assert found.shape == truth.shape
    for sign in (1, -1):
        for anchor in found:
            gaps = sign * (found - anchor) - (truth - truth[0])[:, None]
            gaps -= np.rint(gaps / period) * period
            order = np.abs(gaps).sum(axis=2).argmin(axis=1)
            chosen = gaps[np.arange(len(truth)), order]
            if best is None or np.abs(chosen).sum() < np.abs(best[0]).sum():
                best = chosen, order
    return best[0] - best[0].mean(axis=0), best[1]


def circular_distance(x, y, shape):
    axes, errors = tuple(range(len(shape))), []
    spectrum = np.fft.fftn(x, shape, axes)
    for version in (y, np.flip(y).conj()):
        other = np.fft.fftn(version, shape, axes)
        match = np.fft.ifftn(spectrum * other.conj())
        shift = np.unravel_index(np.abs(match).argmax(), shape)
        moved = np.sign(match[shift]) * np.roll(np.fft.ifftn(other), shift, axes)
        errors.append(np.linalg.norm(np.fft.ifftn(spectrum) - moved))
    return min(errors) / np.linalg.norm(x)
