"""Procedures that experiments run like methods, but that are no way to recover a signal."""

from ...methods import METHODS

PROCEDURES = METHODS | {
    "known-support": "sparsephase.study.references.known_support",
    "least-squares": "sparsephase.study.references.least_squares",
    "relaxation": "sparsephase.study.references.relaxation",
    "identifiability": "sparsephase.study.references.rival",
}
