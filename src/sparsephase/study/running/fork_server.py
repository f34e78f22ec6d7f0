"""Fork the jobs of a workstation from one process that has loaded the libraries already.

Importing them takes two seconds, which is longer than most jobs work. The rules know nothing of
this: each starts a Python, in which fork_client/sitecustomize.py sends the job's arguments,
environment and streams here. Without the server, as on a cluster, the same job runs by itself.

    python -m sparsephase.study.running.fork_server SOCKET MODULE...
"""

import atexit
import gc
import marshal
import os
import runpy
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path

_ADDRESS_VARIABLE = "SPARSEPHASE_FORK_SERVER"
_CLIENT_FOLDER = str(Path(__file__).with_name("fork_client"))
# Libraries read these once, as they load. Snakemake sets them all to a job's number of threads.
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
LIBRARIES = """scipy.optimize scipy.ndimage scipy.interpolate scipy.stats pyarrow.parquet pandas
seaborn cvxpy pebble matplotlib.backends.backend_pdf matplotlib.backends.backend_agg
fontTools.subset fontTools.ttLib snakemake.iocontainers snakemake.shell nbclient
ipykernel.kernelapp numba.np.arraymath numba.np.linalg""".split()  # noqa: SIM905
# What the frequent rules run.
JOBS = [
    f"sparsephase.study.{name}"
    for name in ("trials.instance_files", "tables.scores", "tables.typesetting", "figures")
]


@contextmanager
def forking(modules: Sequence[str], command: Sequence[str] = ("-m", __name__)) -> Iterator[None]:
    """Have the jobs that start within this block forked from a server that has these `modules`."""
    names = _ADDRESS_VARIABLE, "PYTHONPATH"
    before = {name: os.environ[name] for name in names if name in os.environ}
    with tempfile.TemporaryDirectory() as folder:
        address = str(Path(folder, "socket"))
        # The server ends when its standard input closes, and so however this process ends.
        with subprocess.Popen(
            [sys.executable, *command, address, *modules],
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1") | {"PYTHONSAFEPATH": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as server:
            assert server.stdout
            server.stdout.readline()
            paths = filter(None, [_CLIENT_FOLDER, before.get("PYTHONPATH")])
            os.environ.update({_ADDRESS_VARIABLE: address, "PYTHONPATH": os.pathsep.join(paths)})
            try:
                yield
            finally:
                server.terminate()
                for name in names:
                    os.environ.pop(name, None)
                os.environ.update(before)


def _serve(address: str, modules: list[str]) -> None:
    """Import the modules, and then fork for each job that connects."""
    has_package = any(name.startswith("sparsephase") for name in modules)
    sources = list(Path(__file__).parents[2].rglob("*.py")) if has_package else []
    stamps = _stamps(sources)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address)
        listener.listen()
        print("listening", flush=True)
        gc.disable()
        for name in modules:
            with suppress(ModuleNotFoundError):  # those for notebooks, and Numba, may be absent
                import_module(name)
        gc.freeze()  # or else each job's first collection would copy all of the shared memory
        gc.enable()
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        # After an edit of the package, what was imported is no longer what a job should run.
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            if _stamps(sources) != stamps:
                return
            with listener.accept()[0] as link:
                if not os.fork():
                    listener.close()
                    try:
                        _become_the_job(link)
                    finally:
                        os._exit(0)


def _stamps(paths: list[Path]) -> list[int]:
    return [path.stat().st_ctime_ns for path in paths]


def _become_the_job(link: socket.socket) -> None:
    """In a fork, take the place of the Python at the other end of the link."""
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for target, descriptor in enumerate(socket.recv_fds(link, 1, 3)[1]):
        os.dup2(descriptor, target)
        os.close(descriptor)
    arguments, environment, folder = marshal.load(link.makefile("rb"))
    if environment.get("OMP_NUM_THREADS", "1") != "1":
        return
    link.sendall(b".")
    # What a trial starts must be its own child, or its time would not be counted.
    if arguments[0] == "-m" and arguments[1].startswith("sparsephase."):
        del environment[_ADDRESS_VARIABLE]
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    # Both have read the server's environment.
    tempfile.tempdir = None
    if environment.get("MPLBACKEND"):
        import_module("matplotlib").rcParams["backend"] = environment["MPLBACKEND"]
    paths = environment["PYTHONPATH"].split(os.pathsep)
    sys.path[:0] = [path for path in paths if not path.endswith("fork_client")]
    threading.Thread(target=_pass_signals_on, args=[link], daemon=True).start()
    status = _run(arguments)
    atexit._run_exitfuncs()  # which `os._exit` would skip
    with suppress(OSError, ValueError):
        sys.stdout.flush()
        sys.stderr.flush()
    link.sendall(bytes([status]))


def _pass_signals_on(link: socket.socket) -> None:
    """Send the job each signal that its client gets, and kill it once the client has gone."""
    with suppress(OSError):
        while received := link.recv(1):
            os.killpg(0, received[0])
    os.killpg(0, signal.SIGKILL)


def _run(arguments: list[str]) -> int:
    """Do what Python does with these arguments, and return its exit status."""
    is_module = arguments[0] == "-m"
    sys.argv = arguments[is_module:]
    try:
        if is_module:
            runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)
        else:
            runpy.run_path(sys.argv[0], run_name="__main__")
    except SystemExit as ending:
        if isinstance(ending.code, str):
            print(ending.code, file=sys.stderr)
        return ending.code % 256 if isinstance(ending.code, int) else int(bool(ending.code))
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


if __name__ == "__main__":
    _serve(sys.argv[1], sys.argv[2:])
