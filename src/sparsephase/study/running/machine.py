"""Describe this machine, and tell whether another one rounds as it does."""

import os
import platform
import re
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from .fingerprint import digest

# Another version of any of these may round differently.
_NUMERICAL_PACKAGES = ("numpy", "scipy", "ducc0", "finufft", "cvxpy", "scs", "clarabel")


def version_of(package: str) -> str | None:
    """Return the installed version of the package, or None."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def hardware() -> dict[str, Any]:
    """Return the key `hardware` of `provenance.json`. It names no host."""
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _of_the_processor("model name"),
        "cores": os.cpu_count(),
        "memory_gib": round(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30),
    }


@cache
def machine() -> str:
    """Return a digest of what decides the rounding: the type of processor, and the libraries."""
    facts = [
        *map(_of_the_processor, ("model name", "cpu family", "model", "CPU part")),
        np.show_config("dicts").get("SIMD Extensions"),
        os.environ.get("OPENBLAS_CORETYPE"),
        platform.libc_ver(),
        *map(version_of, _NUMERICAL_PACKAGES),
    ]
    return digest(repr(facts))


def _of_the_processor(key: str) -> str:
    info = Path("/proc/cpuinfo")
    found = re.search(rf"(?m)^{key}\s*: (.*)", info.read_text()) if info.exists() else None
    return found[1] if found else platform.processor()
