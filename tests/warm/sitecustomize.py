"""Python runs this at start-up. It hands Snakemake and its jobs to the server beside it."""

import os
import sys

arguments = sys.orig_argv[1:]
is_job = arguments[:1] == ["-m"] and arguments[1].startswith(("snakemake", "sparsephase"))
if "WARM_SOCKET" in os.environ and (is_job or ".snakemake/scripts" in "".join(arguments[:1])):
    import marshal
    import socket

    with socket.socket(socket.AF_UNIX) as link:
        link.connect(os.environ["WARM_SOCKET"])
        socket.send_fds(link, [b"."], [0, 1, 2])
        link.sendall(marshal.dumps((arguments, dict(os.environ), os.path.realpath("."))))
        os._exit((link.recv(1) or b"\1")[0])
