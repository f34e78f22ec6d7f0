"""The command under a batch scheduler: an ASCII locale, signals, and little memory or time."""

import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import gemmi
import numpy as np
import pytest
from scipy.io import wavfile

import sparsephase as sp
from sparsephase.cli import main
from sparsephase.numerics.memory import usable_memory

COMMAND = [sys.executable, "-c", "import sys; from sparsephase.cli import main; sys.exit(main())"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


@pytest.fixture
def hkl(tmp_path):
    """Return the path of a small simulated molecule's reflections."""
    assert main(["simulate", "--molecule", "P21", "-k", "8", "-o", str(tmp_path / "m.hkl")]) == 0
    return tmp_path / "m.hkl"


def test_symbols_are_spelled_out_in_an_ascii_locale(hkl):
    ascii_locale = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for words in ([hkl], ["--help"]):
        done = subprocess.run(
            [*COMMAND, "crystal", *words], env=ascii_locale, capture_output=True, check=True
        )
        assert done.stdout.isascii() and (b"0.80 A" in done.stdout or b"alpha" in done.stdout)


def is_running(pid):
    """Return whether the process exists, and is not a zombie."""
    try:
        return ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return False


@on_linux
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize(
    "code",
    [
        "from sparsephase.numerics.multistart import in_order\nnext(in_order(hang, 2))",
        "from sparsephase.study.running.workers import worker_pool\n"
        "with worker_pool() as pool: pool.schedule(hang, 0).result()",
    ],
)
def test_workers_end_with_their_parent(code, number):
    hang = "import os, time\ndef hang(_): os.write(1, b'%d\\n' % os.getpid()); time.sleep(60)\n"
    with subprocess.Popen([sys.executable, "-c", hang + code], stdout=subprocess.PIPE) as parent:
        worker = int(parent.stdout.readline())
        parent.send_signal(number)
    for _ in range(300):
        if not is_running(worker):
            break
        time.sleep(0.1)
    assert not is_running(worker)


def test_usable_memory_obeys_the_limit_of_a_parent_control_group(tmp_path):
    files = {"proc/self/cgroup": "0::/job/step\n", "sys/fs/cgroup/job/step/memory.max": "max\n"}
    for name, text in (files | {"sys/fs/cgroup/job/memory.max": "123456\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_memory(tmp_path) == 123456


@on_linux
def test_what_cannot_fit_under_ulimit_is_refused(hkl, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)

    wavfile.write(tmp_path / "long.wav", 8000, np.ones(4_000_000, np.int16))
    hkl.write_text(" 150   0   0  100.00    1.00\n" + hkl.read_text())
    large = ["crystal", hkl, "--cell", *["170", "170", "170", "90", "90", "90"]]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    for words in (large, ["locate", tmp_path / "long.wav", "--kind", "waveform"]):
        done = subprocess.run(
            [*COMMAND, *words], preexec_fn=limit, env=one_thread, capture_output=True
        )
        assert done.returncode == 2 and b"this process may use" in done.stderr


def test_a_cell_too_large_for_its_time_limit_fails_at_once(rng):
    cell = gemmi.UnitCell(60, 60, 60, 90, 90, 90)
    hkl = gemmi.make_miller_array(cell, gemmi.SpaceGroup("P 4 3 2"), 1.0)
    found = sp.solve_crystal(
        sp.Reflections(hkl, rng.random(len(hkl)), cell, "P 4 3 2"), time_limit=1
    )
    assert (found.status, found.iterations) == ("failed", 0) and "needs at least" in found.message
