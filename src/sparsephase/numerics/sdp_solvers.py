"""Choose and run the solver of a semidefinite programme (SDP), with a fallback if it breaks down.

paper/sdp.py builds the programmes, and then calls `choose_solvers` and `run_solvers`. The choice is
not left to CVXPY, which would pick an installed MOSEK even without a licence.
"""

import warnings
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any

from .checks import RecoveryError, check_choice
from .iteration import Deadline

if TYPE_CHECKING:
    import cvxpy

# Clarabel factorises a dense system with a row per matrix entry, so it suits small matrices only.
_MAX_ROWS_CLARABEL_FIRST = 24
# Up to this many rows Clarabel is slow but still fits in memory, and so can stand in for SCS.
_MAX_ROWS_CLARABEL_FALLBACK = 100
# SCS catches Ctrl-C itself, and reports it as this status.
_SCS_INTERRUPTED = -5
# The most iterations of SCS. More let a hard programme converge, and a hopeless one run longer.
_MAX_SCS_ITERATIONS = 20000
# The status that `run_solvers` returns if the deadline passed without an answer.
OUT_OF_TIME = "out of time"
# The two usual reasons not to use MOSEK, which deserve no warning.
_NOT_INSTALLED, _NO_LICENCE = "it is not installed", "it has no licence"


@cache
def mosek_fault() -> str:
    """Say why MOSEK cannot solve SDPs here, in its own words if it has a licence ("" if it can).

    It tries a tiny SDP, because a licence can cover linear programmes and not these.
    """
    try:
        import mosek
    except ImportError:
        return _NOT_INSTALLED
    try:
        with mosek.Env() as environment, environment.Task() as task:
            task.appendbarvars([2])
            task.putbarcj(0, [task.appendsparsesymmat(2, [0, 1], [0, 1], [1.0, 1.0])], [1.0])
            task.optimize()
    except mosek.Error as error:
        if error.errno == mosek.rescode.err_missing_license_file:
            return _NO_LICENCE
        return f"it reports {' '.join(str(error).split())}"
    return ""


def check_solver(name: str) -> None:
    """Raise `ValueError` unless `name`, in any case, is "auto" or a solver that can be used."""
    check_choice("solver", str(name).lower(), ("auto", "mosek", "clarabel", "scs"))
    if name.upper() == "MOSEK" and (fault := mosek_fault()):
        raise ValueError(f"solver MOSEK cannot be used, since {fault}: use auto, scs or clarabel")


def choose_solvers(name: str, order: int) -> list[str]:
    """Return CVXPY's names of the solvers to try in turn, for a real matrix of `order` rows.

    A `name` other than "auto" gives that solver alone.
    """
    check_solver(name)
    if name.lower() != "auto":
        return [name.upper()]
    free = ["CLARABEL", "SCS"] if order <= _MAX_ROWS_CLARABEL_FIRST else ["SCS", "CLARABEL"]
    if order > _MAX_ROWS_CLARABEL_FALLBACK:
        free.remove("CLARABEL")
    if (fault := mosek_fault()) not in ("", _NOT_INSTALLED, _NO_LICENCE):
        warnings.warn(f"{free[0]} is used in place of MOSEK, since {fault}", stacklevel=2)
    return free if fault else ["MOSEK", *free]


def run_solvers(
    programme: "cvxpy.Problem", solvers: list[str], tolerance: float, deadline: Deadline
) -> tuple[str, str]:
    """Solve `programme` in place, trying `solvers` in turn until one gives an answer.

    Returns CVXPY's status, or `OUT_OF_TIME`; and the solvers tried, as in "CLARABEL>SCS".
    `tolerance` is for SCS: the interior-point solvers reach their own, tighter one cheaply. Raises
    `RecoveryError` if every solver breaks down.
    """
    reasons = []
    for tried, solver in enumerate(solvers, 1):
        status = _run_solver(programme, solver, tolerance, deadline)
        if status.startswith(("optimal", "infeasible")):
            return status, ">".join(solvers[:tried])
        if deadline.passed:
            return OUT_OF_TIME, ">".join(solvers[:tried])
        reasons.append(f"solver {solver} broke down: {status}")
    raise RecoveryError("; ".join(reasons))


def _run_solver(
    programme: "cvxpy.Problem", solver: str, tolerance: float, deadline: Deadline
) -> str:
    """Run one solver, and return CVXPY's status or else a description of the solver's error."""
    import cvxpy

    seconds = min(max(deadline.left_on_the_wall, 1e-3), 1e9)
    settings: dict[str, Any] = {
        "MOSEK": {
            "mosek_params": {"MSK_IPAR_NUM_THREADS": 1, "MSK_DPAR_OPTIMIZER_MAX_TIME": seconds}
        },
        "CLARABEL": {"max_threads": 1, "time_limit": seconds},
        "SCS": {
            "eps_abs": tolerance,
            "eps_rel": tolerance,
            "max_iters": _MAX_SCS_ITERATIONS,
            "time_limit_secs": seconds,
        },
    }
    options = settings[solver]
    own_errors = (import_module("mosek").Error,) if solver == "MOSEK" else ()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            # These are the steps of `programme.solve`, taken apart to see the raw status of SCS.
            data, chain, inverse = programme.get_problem_data(solver, solver_opts=options)
            raw = chain.solve_via_data(programme, data, solver == "SCS", solver_opts=options)
            if solver == "SCS" and raw["info"]["status_val"] == _SCS_INTERRUPTED:
                raise KeyboardInterrupt
            programme.unpack_results(raw, chain, inverse)
    except (cvxpy.SolverError, *own_errors) as error:
        return f"it reports {error}"
    return str(programme.status)
