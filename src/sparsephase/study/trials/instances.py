"""Random instances. Each depends on the seed, its point and its trial number, and nothing else."""

import hashlib
import json
import os
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np

from ...numerics.arrays import Array, energy, gaussian
from ...numerics.lags import Fourier, spike_lags
from ...paper.signals import (
    bernoulli_support,
    corrupted,
    every_support,
    random_values,
    uniform_support,
)

# The folder is no part of a trial's identity, so it travels apart from its recipe.
_PUBLIC_DATA = "SPARSEPHASE_PUBLIC_DATA"


def use_public_data(folder: str | None) -> None:
    os.environ[_PUBLIC_DATA] = folder or "."


@dataclass(frozen=True)
class Point:
    """The parameters of one point on a curve; `docs/configuration.md` explains each."""

    n: int
    k: int
    support_model: str = "uniform"
    values: str = "normal"
    snr: float | None = None
    eta: float | None = None
    deleted: int = 0
    inserted: int = 0
    width: int | None = None
    deletion: str = "total"
    scene: str = "grid"
    hazard: str | None = None
    dimensions: int = 1
    extent: int | None = None
    photons: float | None = None
    deviation: float | None = None
    grade: str | None = None
    file: str | None = None
    noise_on: str = "lags"

    @property
    def key(self) -> str:
        """Defaults are left out, so that a new parameter changes no existing instance."""
        given = {f.name: v for f in fields(self) if (v := getattr(self, f.name)) != f.default}
        whole = {name: int(v) for name, v in given.items() if isinstance(v, float) and v % 1 == 0}
        return json.dumps(given | whole, sort_keys=True)

    @classmethod
    def from_key(cls, key: str) -> "Point":
        return cls(**json.loads(key))

    @property
    def path(self) -> Path:
        """Of the public file."""
        name = (self.file or "").replace("<k>", str(self.k)).replace("<grade>", self.grade or "")
        return Path(os.environ.get(_PUBLIC_DATA, ""), name)

    @property
    def length(self) -> int:
        """The number of lags: n, or that of an image unrolled with stride 2 width - 1."""
        if self.width is None:
            return self.n**self.dimensions
        return (self.n // self.width - 1) * (2 * self.width - 1) + self.width


@dataclass(frozen=True)
class Instance:
    seed: int
    point: Point
    trial: int
    support: Array
    values: Array


def stream(seed: int, point: Point, trial: int, purpose: str) -> np.random.Generator:
    """Random numbers for one purpose in one trial, independent of all others."""
    digest = hashlib.sha256(f"{seed} {point.key} {trial} {purpose}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))


def draw(seed: int, point: Point, trial: int) -> Instance:
    rng = stream(seed, point, trial, "signal")
    support = _support(point, trial, rng)
    if point.width is not None:
        support = support + support // point.width * (point.width - 1)
    return Instance(seed, point, trial, support, random_values(point.values, len(support), rng))


def measure(instance: Instance) -> tuple[Array, float | None]:
    """The lags as measured, and the standard deviation of their white noise if they have any."""
    point, deviation = instance.point, None
    rng = stream(instance.seed, point, instance.trial, "noise")
    lags = spike_lags(instance.support, instance.values, point.length)
    is_complex = np.iscomplexobj(lags)
    if point.deleted or point.inserted or point.eta is not None:
        damage = point.eta, point.deleted, point.deletion == "each", point.inserted
        lags = corrupted(lags, instance.support, *damage, rng)
    if point.snr is not None:
        level = 10 ** (-point.snr / 20)
        if point.noise_on == "power":  # in each of 2n bins; by Parseval it is white in the lags too
            fourier = Fourier(2 * len(lags), True)
            power = fourier.power(lags)
            level *= np.sqrt(energy(power) / fourier.size)
            noisy = fourier.lags(power + level * rng.standard_normal(fourier.size), len(lags))
            deviation = float(level / np.sqrt(fourier.size * (1 if is_complex else 2)))
            return noisy if is_complex else noisy.real, deviation
        deviation = float(np.sqrt(energy(lags) / len(lags)) * level)
        lags = lags + deviation * gaussian(rng, len(lags), is_complex)
    return lags, deviation


def _support(point: Point, trial: int, rng: np.random.Generator) -> Array:
    if point.support_model.startswith("all-"):
        supports = every_support(point.n, point.k, point.support_model)
        return np.array(supports[trial % len(supports)])
    model = bernoulli_support if point.support_model == "bernoulli" else uniform_support
    return model(point.n, point.k, rng)
