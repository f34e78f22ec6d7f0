"""One point of an experiment's grid."""

import json
import os
from dataclasses import dataclass, fields
from pathlib import Path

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
