import os

# Before NumPy loads: these problems are too small for threads to help.
os.environ.setdefault("OMP_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

WARM = Path(__file__).with_name("warm")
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
def warm_server():
    with tempfile.TemporaryDirectory() as folder:
        address = str(Path(folder, "socket"))
        command = [sys.executable, "-P", WARM / "server.py", address]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            assert server.stdout.readline() == b"ready\n"
            yield address
            server.terminate()


@pytest.fixture(scope="module")
def warm(warm_server):
    """While this lasts, Snakemake and its jobs start without their imports: see warm/server.py."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WARM_SOCKET", warm_server)
        patch.setenv("PYTHONPATH", str(WARM), prepend=os.pathsep)
        yield


def pytest_collection_modifyitems(items):
    """The runs of the workflow go first, so that the short tests fill the gaps at the end."""
    items.sort(key=lambda item: item.path.parent.name != "workflow")
