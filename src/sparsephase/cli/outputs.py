"""Refuse an output path before the work starts, not after."""

import os
from pathlib import Path

DATA = (".csv", ".npy")
PICTURES = (".png", ".pdf", ".svg")


def check_output(name: str, suffixes: tuple[str, ...], other: str) -> None:
    """`other` is a file that must survive."""
    path = Path(name).resolve()
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{name}: the name must end in {' or '.join(suffixes)}")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{name}: cannot write there: is the folder missing or read-only?")
    if path == Path(other).resolve():
        raise ValueError(f"{name}: writing there would overwrite {other}")
