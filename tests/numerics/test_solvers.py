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

    monkeypatch.setattr(sdp_solvers, "mosek_fault", lambda: "it has no licence")
    monkeypatch.setattr(CLARABEL, "solve_via_data", breaks)
    estimate = solve_lifted(LAGS, SUPPORT)
    assert estimate.solver == "CLARABEL>SCS"
    np.testing.assert_allclose(np.abs(estimate.values), [1, 2, 3, 1.5], atol=1e-3)
    with pytest.raises(sp.RecoveryError, match="CLARABEL broke down"):
        solve_lifted(LAGS, SUPPORT, "clarabel")


@pytest.mark.skipif(not sdp_solvers.mosek_fault(), reason="MOSEK has a licence here")
def test_mosek_without_a_licence_falls_back_to_clarabel(monkeypatch):
    pytest.importorskip("mosek")
    monkeypatch.setattr(sdp_solvers, "mosek_fault", lambda: "")
    assert solve_lifted(LAGS, SUPPORT).solver == "MOSEK>CLARABEL"


def test_a_licence_that_is_in_use_is_not_taken_for_none(monkeypatch, recwarn):
    mosek = pytest.importorskip("mosek")

    def fail_with(code):
        def optimize(_):
            raise mosek.Error(code, "All tokens\nare in use.")

        monkeypatch.setattr(mosek.Task, "optimize", optimize)

    monkeypatch.setattr(sdp_solvers, "mosek_fault", sdp_solvers.mosek_fault.__wrapped__)
    fail_with(mosek.rescode.err_missing_license_file)
    assert sdp_solvers.choose_solvers("auto", 4)[0] == "CLARABEL" and not recwarn.list
    fail_with(mosek.rescode.err_license_max)
    with pytest.warns(UserWarning, match="CLARABEL is used .* All tokens are in use"):
        assert sdp_solvers.choose_solvers("auto", 4)[0] == "CLARABEL"
    with pytest.raises(ValueError, match="All tokens are in use"):
        sdp_solvers.check_solver("mosek")


def test_ctrl_c_inside_scs_is_an_interrupt(monkeypatch):
    monkeypatch.setattr(scs, "solve", lambda *_, **__: {"info": {"status_val": scs.SIGINT}})
    with pytest.raises(KeyboardInterrupt):
        solve_lifted(LAGS, SUPPORT, "scs")
