"""Forks each of Snakemake's processes from one that has loaded the large libraries already.

Importing them is most of a tiny job's time. The package itself is never preloaded, so each test
runs its own copy; .ci/slurm and .ci/install run the workflow from cold.
"""

import atexit
import marshal
import os
import runpy
import signal
import socket
import sys
import threading
import traceback
from contextlib import suppress
from functools import partial
from importlib import import_module

LIBRARIES = """scipy.optimize scipy.ndimage scipy.interpolate scipy.stats pyarrow.parquet pandas
seaborn cvxpy pebble matplotlib.backends.backend_pdf matplotlib.backends.backend_agg
snakemake.cli snakemake.script"""


def die_with(link):
    link.recv(1)
    os.killpg(0, signal.SIGKILL)


def serve(link):
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for target, descriptor in enumerate(socket.recv_fds(link, 1, 3)[1]):
        os.dup2(descriptor, target)
    arguments, environment, folder = marshal.load(link.makefile("rb"))
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    sys.path[:0] = environment["PYTHONPATH"].split(os.pathsep)
    threading.Thread(target=die_with, args=[link], daemon=True).start()
    is_module, status = arguments[0] == "-m", 0
    sys.argv, sys.dont_write_bytecode = arguments[is_module:], False
    try:
        run = partial(runpy.run_module, alter_sys=True) if is_module else runpy.run_path
        run(sys.argv[0], run_name="__main__")
    except SystemExit as ending:
        if isinstance(ending.code, str):
            print(ending.code, file=sys.stderr)
        status = int(bool(ending.code))
    except BaseException:
        traceback.print_exc()
        status = 1
    atexit._run_exitfuncs()  # which `_exit` would skip
    with suppress(OSError):
        sys.stdout.flush(), sys.stderr.flush()
        link.sendall(bytes([status]))
    os._exit(status)


if __name__ == "__main__":
    for name in LIBRARIES.split():
        import_module(name)
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(sys.argv[1])
        listener.listen()
        print("ready", flush=True)
        while True:
            with listener.accept()[0] as connection:
                if not os.fork():
                    serve(connection)
