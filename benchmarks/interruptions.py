"""Stop a run at random moments, resume it, and compare its table with that of a clean run.

    python benchmarks/interruptions.py [ROUNDS]

Each round starts from the results of a run on other signals, and is disturbed once: by a signal, by
a limit on the size of files, or by an edit of the user's code that is then undone.
"""

import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from sparsephase.study.summary import read_table

FILES = {
    "mine.yaml": """
only: e
notebooks: false
chunk_seconds: 8
experiments:
  e:
    trials: 8
    signal: {function: "signals.py:draw"}
    grid: [{n: 64, k: [4, 9]}]
    curves: {Mine: {method: "mine.py:solve"}, TSPR: {method: tspr}}
""",
    "signals.py": "GAIN = 1\ndef draw(rng, n, k):\n"
    "    return (rng.permutation(n) < k) * rng.uniform(GAIN, 3, n)\n",
    "mine.py": "import time, helper\ndef solve(a):\n"
    "    time.sleep(0.2)\n    return helper.find(a)\n",
    "helper.py": "import sparsephase as sp\nGAIN = 1\n"
    "find = lambda a: GAIN * sp.recover(a).signal\n",
}
TABLE = "results/quick/trials.parquet"
COMMAND = ["sparsephase", "workflow", ".", TABLE, "--cores", "2", "--configfile", "mine.yaml"]
DISTURBANCES = ["SIGINT", "SIGTERM", "SIGKILL", "write", "write", "helper.py", "signals.py"]


def start(folder: Path) -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    return subprocess.Popen(COMMAND, cwd=folder, stdout=quiet, stderr=quiet, start_new_session=True)


def set_gain(path: Path, gain: int) -> None:
    path.write_text(FILES[path.name].replace("GAIN = 1", f"GAIN = {gain}"))


def table_of_a_whole_run(folder: Path) -> pd.DataFrame | None:
    if start(folder).wait():
        return None
    return read_table(folder / TABLE).drop(columns=["seconds", "peak_mb"])


def disturb(run: subprocess.Popen[bytes], folder: Path, kind: str, rng: random.Random) -> None:
    """Disturb the run, and wait for its end."""
    with suppress(ProcessLookupError, psutil.Error):
        if kind.startswith("SIG"):
            os.killpg(run.pid, getattr(signal, kind))
        elif kind == "write":
            size = rng.choice([0, 1000, 3000, 6000, 14000])
            for process in psutil.Process(run.pid).children(recursive=True):
                process.rlimit(resource.RLIMIT_FSIZE, (size, size))
        else:
            set_gain(folder / kind, 2)
            time.sleep(rng.choice([0.05, 1, 4]))
            set_gain(folder / kind, 1)
    try:
        run.wait(timeout=120)
    except subprocess.TimeoutExpired:
        print("The run hangs, and is killed.", flush=True)
        os.killpg(run.pid, signal.SIGKILL)
        run.wait()
    # Snakemake outlives a command that is killed. It is in the same session, and holds the lock.
    while any(is_in_session(process, run.pid) for process in psutil.process_iter()):
        time.sleep(0.1)


def is_in_session(process: psutil.Process, leader: int) -> bool:
    with suppress(OSError, psutil.Error):
        return os.getsid(process.pid) == leader and process.status() != psutil.STATUS_ZOMBIE
    return False


def main(rounds: int) -> int:
    # A shell starts its background jobs deaf to SIGINT, and the runs would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    rng, wrong = random.Random(int(os.environ.get("SEED", 0))), 0
    with tempfile.TemporaryDirectory() as scratch:
        clean, other, folder = (Path(scratch, name) for name in ("clean", "other", "run"))
        for each in (clean, other):
            each.mkdir()
            for name, text in FILES.items():
                (each / name).write_text(text)
        began = time.monotonic()
        expected, seconds = table_of_a_whole_run(clean), time.monotonic() - began
        set_gain(other / "signals.py", 2)
        assert expected is not None and not expected.equals(table_of_a_whole_run(other))
        set_gain(other / "signals.py", 1)
        for number in range(rounds):
            kind, run = DISTURBANCES[number % len(DISTURBANCES)], None
            while run is None or run.poll() is not None:  # a run that has ended does not count
                shutil.rmtree(folder, ignore_errors=True)
                shutil.copytree(other, folder)
                run, moment = start(folder), rng.uniform(0, seconds)
                time.sleep(moment)
            disturb(run, folder, kind, rng)
            is_same = expected.equals(table_of_a_whole_run(folder))
            wrong += not is_same
            outcome = "the same table" if is_same else "ANOTHER TABLE, OR NONE"
            print(
                f"{kind:10} at {moment:4.1f} s: status {run.returncode:3}, then {outcome}",
                flush=True,
            )
    print(f"{rounds - wrong} of {rounds} resumed runs gave the table of the clean run.")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 30))
