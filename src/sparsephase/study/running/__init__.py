"""What every job of the workflow needs: a log, a worker process, and storage for its results."""
