"""Which SDP solver runs, and how. CVXPY would pick MOSEK even without a licence."""

import warnings
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .checks import RecoveryError, check_choice
from .iteration import Deadline

if TYPE_CHECKING:
    import cvxpy

# Clarabel factorises a dense system with a row per matrix entry, so it suits small matrices only.
_LARGEST_FOR_CLARABEL = 24
# Up to here it is slow but still fits in memory, and so can stand in for SCS.
_LARGEST_FALLBACK = 100
# SCS catches Ctrl-C itself, and reports it as this status.
_SCS_INTERRUPTED = -5
OUT_OF_TIME = "out of time"


@cache
def mosek_is_licensed() -> bool:
    """By solving a tiny SDP: a licence can cover linear programmes and not these."""
    try:
        import mosek
    except ImportError:
        return False
    try:
        with mosek.Env() as environment, environment.Task() as task:
            task.appendbarvars([2])
            task.putbarcj(0, [task.appendsparsesymmat(2, [0, 1], [0, 1], [1.0, 1.0])], [1.0])
            task.optimize()
    except mosek.Error:
        return False
    return True


def check_solver(name: str) -> None:
    check_choice("solver", str(name).lower(), ("auto", "mosek", "clarabel", "scs"))
    if name.upper() == "MOSEK" and not mosek_is_licensed():
        raise ValueError(
            "solver MOSEK is not installed or has no licence: use auto, scs or clarabel"
        )


def choose_solvers(name: str, order: int) -> list[str]:
    """The solvers to try in turn, for a real matrix variable with `order` rows."""
    check_solver(name)
    if name.lower() != "auto":
        return [name.upper()]
    free = ["CLARABEL", "SCS"] if order <= _LARGEST_FOR_CLARABEL else ["SCS", "CLARABEL"]
    if order > _LARGEST_FALLBACK:
        free.remove("CLARABEL")
    return ["MOSEK", *free] if mosek_is_licensed() else free


def run_solvers(
    programme: "cvxpy.Problem", solvers: list[str], tolerance: float, deadline: Deadline
) -> tuple[str, str]:
    """Solve in place. Returns CVXPY's status, and the solvers tried, as in "CLARABEL>SCS".

    `tolerance` is for SCS: the interior-point solvers reach their own, tighter one cheaply.
    Raises if every solver breaks down.
    """
    reasons = []
    for tried, solver in enumerate(solvers, 1):
        status = _run(programme, solver, tolerance, deadline)
        if status.startswith(("optimal", "infeasible")):
            return status, ">".join(solvers[:tried])
        if deadline.passed:
            return OUT_OF_TIME, ">".join(solvers[:tried])
        reasons.append(f"solver {solver} broke down: {status}")
    raise RecoveryError("; ".join(reasons))


def _run(programme: "cvxpy.Problem", solver: str, tolerance: float, deadline: Deadline) -> str:
    import cvxpy

    seconds = min(max(deadline.left, 1e-3), 1e9)
    settings: dict[str, Any] = {
        "MOSEK": {
            "mosek_params": {"MSK_IPAR_NUM_THREADS": 1, "MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}
        },
        "CLARABEL": {"max_threads": 1, "time_limit": seconds},
        "SCS": {
            "eps_abs": tolerance,
            "eps_rel": tolerance,
            "max_iters": 20000,
            "time_limit_secs": seconds,
        },
    }
    options = settings[solver]
    own_errors = (import_module("mosek").Error,) if solver == "MOSEK" else ()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            data, chain, inverse = programme.get_problem_data(solver, solver_opts=options)
            raw = chain.solve_via_data(programme, data, solver == "SCS", solver_opts=options)
            if solver == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
                raise KeyboardInterrupt
            programme.unpack_results(raw, chain, inverse)
    except (cvxpy.SolverError, *own_errors) as error:
        return f"it reports {error}"
    return str(programme.status)
