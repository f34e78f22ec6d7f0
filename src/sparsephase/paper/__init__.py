"""The paper's algorithms and its baselines. Each function names its algorithm, step or theorem.

The six functions in `__all__` are public: they are TSPR's steps, on sets of integers.

    W = paper.distance_set(a)
    U = paper.recover_support(W)
    x = paper.recover_values(a, U)

`recover` and the workflow's trials both build a `Problem` and hand it to one `solve` function
here. The modules, in the paper's order and with its sections:

    problem          I      what a method is given, and what it gives back
    signals                 the random signals and the noise of its theorems
    identifiability  II     Theorem II.1
    sdp              III    programmes (6) and (7), and the noisy one
    tspr             III    Algorithm 1
    support          III-A  Algorithm 2
    values           III-B  our shortcut to the values
    noisy_tspr       IV     Algorithm 3
    noisy_support           its steps (ii) to (v)
    steps                   the public forms of both algorithms' steps
    gespar, fienup   V-B    the fast baselines
    dft                     the spectrum in which those two search
    logdet           V-C    the SDP baseline

The notation is the paper's. A signal x of length n has k non-zero entries, whose positions are its
support U, shifted to start at 0. Its autocorrelation is a_i = sum_j x_j conj(x_{i+j}), and i is a
lag. W is the set of lags where a_i is not zero, and L is the largest of them. TSPR stands for
Two-stage Sparse Phase Retrieval, and SDP for semidefinite programme.

References
----------
Jaganathan, Oymak and Hassibi, "Sparse phase retrieval: uniqueness guarantees and recovery
algorithms", IEEE Transactions on Signal Processing 65 (2017), arXiv:1311.2745.
"""

from .steps import (
    distance_set,
    graph_step,
    intersection_step,
    recover_noisy_support,
    recover_support,
    recover_values,
)

__all__ = [
    "distance_set",
    "graph_step",
    "intersection_step",
    "recover_noisy_support",
    "recover_support",
    "recover_values",
]
