"""What the workflow's jobs need, whatever they compute.

jobs.py
    A lock on the results, a log, worker processes that may crash, and a runner for notebooks.
storage.py
    Parquet files with a format version, for instances, chunks, scores and trials.
"""
