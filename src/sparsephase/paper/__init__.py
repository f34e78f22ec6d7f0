"""The paper, in its order. Each function names its algorithm, step or theorem.

    problem          I      what a method is given, and what it gives back
    signals                 the random signals and the noise of its theorems
    identifiability  II     Theorem II.1
    sdp              III    programmes (6) and (7), and the noisy one
    tspr             III    Algorithm 1
    support          III-A  Algorithm 2
    values           III-B  Theorem III.3
    noisy_tspr       IV     Algorithm 3
    gespar, fienup   V-B    the fast baselines
    logdet           V-C    the SDP baseline

References
----------
Jaganathan, Oymak and Hassibi, "Sparse phase retrieval: uniqueness guarantees and recovery
algorithms", IEEE Transactions on Signal Processing 65 (2017), arXiv:1311.2745.
"""
