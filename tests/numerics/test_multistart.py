"""Restarts in forked workers: the order of their results, and the death of a worker."""

import os

import pytest

from sparsephase import RecoveryError
from sparsephase.numerics.multistart import in_order


def test_attempts_come_in_order_from_other_processes():
    results = in_order(lambda number: (number, os.getpid()), workers=2, alone=1)
    numbers, processes = zip(*(next(results) for _ in range(9)), strict=True)
    results.close()
    assert numbers == tuple(range(9))
    assert processes[0] == os.getpid() and os.getpid() not in processes[1:]


def test_a_killed_worker_raises_instead_of_hanging():
    attempts = in_order(lambda number: os.kill(os.getpid(), 9) if number == 3 else number, 2)
    assert [next(attempts) for _ in range(3)] == [0, 1, 2]
    with pytest.raises(RecoveryError, match="worker was killed"):
        next(attempts)
