"""What the workflow's jobs need, whatever they compute.

jobs.py
    A lock on the results, a log, and a runner for notebooks.
workers.py
    Worker processes, whose tasks may fail in any way.
fork_server.py, fork_client/
    On a workstation, start each job without the time that its imports would take.
storage.py
    Parquet files with a format version, for instances, chunks, scores and trials.
fingerprint.py
    Digests of code and of files, so that an edit reruns what depends on them.
machine.py, commit.py
    The hardware, a digest of what decides its rounding, and the commit of the package.
"""
