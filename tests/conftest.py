import os

# Before NumPy loads: these problems are too small for threads to help.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from sparsephase.study.running import fork_server

PUBLIC = Path(os.environ.get("PUBLIC_DATA", Path(__file__).parents[1] / "data"))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2026)


@pytest.fixture(scope="session")
def public_data():
    """The path of a public file. A test that asks for one that is absent is skipped."""

    def path(name):
        if not (PUBLIC / name).exists():
            pytest.skip(f"no {name}: run `make data`, or set PUBLIC_DATA to its folder")
        return PUBLIC / name

    return path


@pytest.fixture(scope="session")
def ecoli():
    """The SmaI digest of E. coli (Huang and Dokmanić): the distance file and the true sites."""
    folder = Path(os.environ.get("ECOLI_DATA", PUBLIC))
    if not (folder / "ecoli-smai-distances.txt").exists():
        pytest.skip("no E. coli data: set PUBLIC_DATA to its folder")
    return folder / "ecoli-smai-distances.txt", np.loadtxt(folder / "ecoli-smai-sites.txt", int)


@pytest.fixture(scope="session")
def warm_environment():
    """That of a fork server without the package, so that each test runs its own copy of that."""
    before = dict(os.environ)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each run would compile its copy again
    with fork_server.forking([*fork_server.LIBRARIES, "snakemake.cli"], [fork_server.__file__]):
        added = dict(os.environ.items() - before.items())
        os.environ.clear()
        os.environ.update(before)
        yield added


@pytest.fixture(scope="module")
def warm(warm_environment):
    """While this lasts, Snakemake itself starts without its imports. .ci/ runs it from cold."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in warm_environment.items():
            patch.setenv(name, value)
        yield


def pytest_collection_modifyitems(items):
    """The runs of the workflow go first, so that the short tests fill the gaps at the end."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
