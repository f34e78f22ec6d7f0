"""Which SDP solver runs, and how. CVXPY would pick MOSEK even without a licence."""

import warnings
from functools import cache
from typing import TYPE_CHECKING, Any

from .checks import check_choice
from .errors import RecoveryError

if TYPE_CHECKING:
    import cvxpy

# Clarabel factorises a dense system with a row per matrix entry, so it suits small matrices only.
_LARGEST_FOR_CLARABEL = 24


@cache
def mosek_is_licensed() -> bool:
    try:
        import mosek
    except ImportError:
        return False
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        return False
    return True


def check_solver(name: str) -> None:
    check_choice("solver", str(name).lower(), ("auto", "mosek", "clarabel", "scs"))
    if name.upper() == "MOSEK" and not mosek_is_licensed():
        raise ValueError(
            "solver MOSEK is not installed or has no licence: use auto, scs or clarabel"
        )


def choose_solver(name: str, order: int) -> str:
    """The solver for a real matrix variable with `order` rows."""
    check_solver(name)
    if name.lower() != "auto":
        return name.upper()
    if mosek_is_licensed():
        return "MOSEK"
    return "CLARABEL" if order <= _LARGEST_FOR_CLARABEL else "SCS"


def run_solver(programme: "cvxpy.Problem", solver: str, tolerance: float) -> str:
    """Solve in place and return CVXPY's status; a solver that breaks down raises.

    `tolerance` is for SCS: the interior-point solvers reach their own, tighter one cheaply.
    """
    import cvxpy

    settings: dict[str, dict[str, Any]] = {
        "MOSEK": {"mosek_params": {"MSK_IPAR_NUM_THREADS": 1}},
        "CLARABEL": {"max_threads": 1},
        "SCS": {"eps_abs": tolerance, "eps_rel": tolerance, "max_iters": 20000},
    }
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            programme.solve(solver=solver, warm_start=solver == "SCS", **settings[solver])
    except cvxpy.SolverError as error:
        raise RecoveryError(f"solver {solver} broke down: {error}") from error
    if not programme.status.startswith(("optimal", "infeasible")):
        raise RecoveryError(f"solver {solver} stopped with status {programme.status}")
    return str(programme.status)
