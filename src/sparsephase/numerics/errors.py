"""The package's one exception."""


class RecoveryError(RuntimeError):
    """A search or a solver ended without an answer; the message says why."""
