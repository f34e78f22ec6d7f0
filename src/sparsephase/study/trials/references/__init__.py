"""Procedures that experiments run like methods, but that are no way to recover a signal."""

from ....grid.methods import METHODS

PROCEDURES = METHODS | {
    "known-support": "sparsephase.study.trials.references.known_support",
    "least-squares": "sparsephase.study.trials.references.least_squares",
    "relaxation": "sparsephase.study.trials.references.relaxation",
    "support-step": "sparsephase.study.trials.references.support_step",
    "identifiability": "sparsephase.study.trials.references.rival",
}
