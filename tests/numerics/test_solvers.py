"""What happens when an SDP solver breaks down or is interrupted."""

import cvxpy
import numpy as np
import pytest
import scs
from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import CLARABEL

import sparsephase as sp
from sparsephase.numerics import sdp_solvers
from sparsephase.paper.sdp import solve_lifted

SUPPORT = np.array([0, 1, 4, 9])
LAGS = sp.autocorrelation([1, 2, 0, 0, 3, 0, 0, 0, 0, 1.5])


def test_a_solver_that_breaks_down_is_replaced_and_both_are_named(monkeypatch):
    def breaks(*_, **__):
        raise cvxpy.SolverError("numerical trouble")

    monkeypatch.setattr(sdp_solvers, "mosek_is_licensed", lambda: False)
    monkeypatch.setattr(CLARABEL, "solve_via_data", breaks)
    estimate = solve_lifted(LAGS, SUPPORT)
    assert estimate.solver == "CLARABEL>SCS"
    np.testing.assert_allclose(np.abs(estimate.values), [1, 2, 3, 1.5], atol=1e-3)
    with pytest.raises(sp.RecoveryError, match="CLARABEL broke down"):
        solve_lifted(LAGS, SUPPORT, "clarabel")


@pytest.mark.skipif(sdp_solvers.mosek_is_licensed(), reason="MOSEK has a licence here")
def test_mosek_without_a_licence_falls_back_to_clarabel(monkeypatch):
    pytest.importorskip("mosek")
    monkeypatch.setattr(sdp_solvers, "mosek_is_licensed", lambda: True)
    assert solve_lifted(LAGS, SUPPORT).solver == "MOSEK>CLARABEL"


def test_ctrl_c_inside_scs_is_an_interrupt(monkeypatch):
    monkeypatch.setattr(scs, "solve", lambda *_, **__: {"info": {"status_val": scs.SIGINT}})
    with pytest.raises(KeyboardInterrupt):
        solve_lifted(LAGS, SUPPORT, "scs")
