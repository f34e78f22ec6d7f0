"""Procedures that experiments run like methods, though `recover` does not offer them."""

from ....grid.methods import METHODS

PROCEDURES = METHODS | {
    "known-support": "sparsephase.study.trials.references.known_support",
    "least-squares": "sparsephase.study.trials.references.least_squares",
    "relaxation": "sparsephase.study.trials.references.relaxation",
    "support-step": "sparsephase.study.trials.references.support_step",
    "locate": "sparsephase.study.scenes.locate",
    "rrr": "sparsephase.study.scenes.rrr",
    "recover": "sparsephase.study.scenes.hazards",
    "identifiability": "sparsephase.study.trials.references.rival",
}
