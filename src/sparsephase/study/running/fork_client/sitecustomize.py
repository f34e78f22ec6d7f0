"""Hand this Python's job to ../fork_server.py, wait for it, and exit with its status.

Python runs this file as it starts, since the server's launcher has put this folder on PYTHONPATH.
If there is no server, or it declines, Python goes on and runs the job itself.
"""

import os
import sys


def _hand_over(address: str, arguments: list[str]) -> None:
    import marshal
    import signal
    import socket

    with socket.socket(socket.AF_UNIX) as link:
        try:
            link.connect(address)
            socket.send_fds(link, [b"."], [0, 1, 2])
            link.sendall(marshal.dumps((arguments, dict(os.environ), os.path.realpath("."))))
            if not link.recv(1):
                return
        except OSError:
            return
        for each in (signal.SIGINT, signal.SIGTERM):
            signal.signal(each, lambda number, _: link.send(bytes([number])))
        try:
            os._exit(link.recv(1)[0])
        except (OSError, IndexError):  # the job has died
            os._exit(1)


_first, _second = [*sys.orig_argv, "", ""][1:3]
_is_module = _first == "-m" and _second.startswith(("snakemake", "sparsephase.", "ipykernel"))
if "SPARSEPHASE_FORK_SERVER" in os.environ and (_is_module or ".snakemake/scripts" in _first):
    _hand_over(os.environ["SPARSEPHASE_FORK_SERVER"], sys.orig_argv[1:])

# This file hides any `sitecustomize` that the installation has, so that one is run now.
sys.path[:] = [each for each in sys.path if not __file__.startswith(each + os.sep + "sitec")]
_own = sys.modules.pop(__name__)
try:
    import sitecustomize  # noqa: F401
except ImportError:
    sys.modules[__name__] = _own
