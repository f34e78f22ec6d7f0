"""The public steps of TSPR, on sets of integers as the paper writes them.

A set is returned as an ascending array, and may be given as any sequence or Python set. These
functions check their arguments, and then call the code that `recover` runs.
"""

from collections.abc import Collection
from collections.abc import Set as AbstractSet

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers, dense, distinct
from ..numerics.checks import RecoveryError, check_count, check_non_negative
from ..numerics.integer_set import IntegerSet
from ..numerics.sdp_solvers import check_solver
from . import support, tspr
from .noisy_support import noisy_support
from .noisy_tspr import noisy_values
from .problem import Problem

# Sums of two members must fit in 64 bits, and a member given as a float must be exact.
_LARGEST_MEMBER = 2**53


def distance_set(a: ArrayLike, threshold: float | None = None) -> Array:
    """Return W, the lags at which the autocorrelation is not zero.

    Parameters
    ----------
    a : array_like, shape (n,)
        The lags 0 to n - 1.
    threshold : float, optional
        The paper's τ, for noisy lags: those at least this large count. By default, all count that
        are more than rounding.

    Returns
    -------
    ndarray of int
        W, or with a `threshold` W†.

    Raises
    ------
    ValueError
        If `a` is not a one-dimensional array of finite numbers, or `threshold` is negative.

    Examples
    --------
    >>> from sparsephase import paper
    >>> paper.distance_set(sp.autocorrelation([1, 2, 0, 0, 0, 3])).tolist()
    [0, 1, 4, 5]
    """
    lags = as_numbers(a, "a")
    if threshold is None:
        return np.flatnonzero(Problem.scaled(lags).occupied())
    check_non_negative("threshold", threshold)
    return np.flatnonzero(np.abs(lags) >= threshold)


def intersection_step(W: Collection[int], u: int) -> Array:
    """Take the Intersection Step, W ∩ (W + u).

    Parameters
    ----------
    W : sequence of int
        The distances.
    u : int
        A point of the support.

    Returns
    -------
    ndarray of int
        The intersection, which holds every point of the support from `u` on.

    Raises
    ------
    ValueError
        If an argument holds anything but whole numbers of at least 0.

    Examples
    --------
    >>> from sparsephase import paper
    >>> paper.intersection_step([0, 3, 8, 11, 13, 18, 26, 29, 31, 39, 42], 3).tolist()
    [3, 11, 29, 42]
    """
    check_count("u", u)
    return support.intersection_step(IntegerSet(_as_set(W, "W")), int(u))


def graph_step(Z: Collection[int], W: Collection[int]) -> Array:
    """Take the Graph Step: find the candidates that have an edge with L, the largest distance.

    Two candidates have an edge if their distance is in W, and no other two are that far apart.

    Parameters
    ----------
    Z : sequence of int
        The candidates, among which is the whole support.
    W : sequence of int
        The distances.

    Returns
    -------
    ndarray of int
        Those candidates, without L itself. They are sure to be in the support.

    Raises
    ------
    ValueError
        If a set holds anything but whole numbers of at least 0, or the two do not end with the
        same L.

    Examples
    --------
    >>> from sparsephase import paper
    >>> W = [0, 3, 8, 11, 13, 18, 26, 29, 31, 39, 42]
    >>> paper.graph_step([0, 3, 8, 11, 29, 42], W).tolist()
    [0, 3, 11, 29]
    """
    z, w = _as_set(Z, "Z"), IntegerSet(_as_set(W, "W"))
    if not len(z) or z[-1] != w.largest:
        raise ValueError("Z must end with the largest member of W, as the support does")
    return support.graph_step(z, w)


def recover_support(W: Collection[int], t: int | None = None) -> Array:
    """Find the support from its distances, by Algorithm 2.

    Parameters
    ----------
    W : sequence of int
        The distances. The 0 may be left out.
    t : int, optional
        Step 4 intersects with the `t` smallest certified points, as printed. By default t is
        unrestricted: every candidate is tested against every certified point.

    Returns
    -------
    ndarray of int
        U, which starts at 0, and whose first gap is no larger than its last.

    Raises
    ------
    ValueError
        If `W` holds anything but whole numbers of at least 0, or `t` is below 1.
    RecoveryError
        If the set that the steps find does not have the distances W.

    Examples
    --------
    The paper's example, V = {2, 5, 13, 31, 44}:

    >>> from sparsephase import paper
    >>> paper.recover_support([0, 3, 8, 11, 13, 18, 26, 29, 31, 39, 42]).tolist()
    [0, 3, 11, 29, 42]
    """
    variant = "certified" if t is None else "printed"
    support.check_variant(variant, t)
    w = _with_zero(_as_set(W, "W"))
    points = support.find_support(w, variant, t)
    if not support.has_distance_set(points, w):
        raise RecoveryError(f"the steps left {len(points)} points, whose distances are not W")
    return points


def recover_noisy_support(W: Collection[int], c: int = 1) -> Array:
    """Find the support from damaged distances, by steps (ii) to (v) of Algorithm 3.

    Steps (iv) and (v) split the support near its middle, as the paper's proof does.

    Parameters
    ----------
    W : sequence of int
        W†, in which some distances are missing and some are false. The 0 may be left out.
    c : int, default 1
        How many of one point's distances may be missing.

    Returns
    -------
    ndarray of int
        U, which starts at 0. Damaged distances cannot confirm it. It is likely to be right if k is
        well above 3c + 2 and below n^(1/4), and otherwise often has false points.

    Raises
    ------
    ValueError
        If an argument holds anything but whole numbers of at least 0.
    RecoveryError
        If a step has too few distances to work with, or there are more than 40,000.

    Examples
    --------
    >>> from sparsephase import paper
    >>> V = [0, 17, 1210, 3456, 9001, 20500, 33333, 47011, 60123, 71000, 88888, 99999]
    >>> W = {abs(p - q) for p in V for q in V} - {99999 - 17} | {555}
    >>> paper.recover_noisy_support(W).tolist() == V
    True
    """
    return noisy_support(_with_zero(_as_set(W, "W")), c)


def recover_values(
    a: ArrayLike, U: Collection[int], eta: float = 0.0, *, solver: str = "auto"
) -> Array:
    """Find the values on a known support, by the paper's semidefinite programme (7).

    It minimises trace(X) over X ⪰ 0 on U, such that each diagonal of X sums to its lag.

    Parameters
    ----------
    a : array_like, shape (n,)
        The lags 0 to n - 1.
    U : sequence of int
        The support, at any shift within n, or its flip.
    eta : float, default 0
        How far each sum may lie from its lag. Above 0, this is steps (vi) and (vii) of
        Algorithm 3, and the answer is the best approximation of rank one to X.
    solver : {"auto", "mosek", "clarabel", "scs"}
        The SDP solver.

    Returns
    -------
    ndarray, shape (n,)
        The signal, which is 0 outside `U`. With an `eta` of 0, least squares has removed the
        solver's tolerance from it.

    Raises
    ------
    ValueError
        If an argument is malformed, or `U` reaches beyond n.
    RecoveryError
        If the programme has no solution. With an `eta` of 0, also if X is not of rank one, as
        happens where one entry outweighs all the others.

    Examples
    --------
    >>> from sparsephase import paper
    >>> x = [2, -3, 0, 0, 2.5, 0, 1, 0]
    >>> found = paper.recover_values(sp.autocorrelation(x), [0, 1, 4, 6])
    >>> sp.distance(x, found) < 1e-8
    True
    """
    lags, points = as_numbers(a, "a"), _as_set(U, "U")
    check_non_negative("eta", eta)
    check_solver(solver)
    if not len(points) or points[-1] >= len(lags):
        raise ValueError(f"U must hold at least one position, and none from n = {len(lags)} on")
    problem = Problem.scaled(lags)
    if eta:
        found = noisy_values(problem, points, eta / problem.scale, solver)
    else:
        found = tspr.values_by_sdp(problem, points, solver)
    if found.note:
        raise RecoveryError(found.note)
    return dense(points, found.values * np.sqrt(problem.scale), len(lags))


def _as_set(members: Collection[int], name: str) -> Array:
    """Return the distinct `members` in ascending order, or raise a `ValueError` with `name`."""
    array = np.asarray(list(members) if isinstance(members, AbstractSet) else members)
    if array.dtype == bool:
        raise ValueError(f"{name} must list its members, and not be a mask: see numpy.flatnonzero")
    is_real = array.ndim == 1 and array.dtype.kind in "iuf"
    if not (
        is_real and ((array >= 0) & (array <= _LARGEST_MEMBER) & (array == array.round())).all()
    ):
        raise ValueError(f"{name} must be a sequence of whole numbers from 0 to 2^53")
    return distinct(array.astype(np.int64))


def _with_zero(distances: Array) -> IntegerSet:
    return IntegerSet(np.r_[0, distances[distances > 0]] if len(distances) else distances)
