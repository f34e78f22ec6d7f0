"""The public function `recover`: check the input, run a method, and have its estimate judged.

Lags go to the chosen method, and its estimate to signal_verdict.py. If an answer of "auto" or
"pursuit" is not exact, spectrum_refit.py may improve it. A `Spectrum` goes through
spectrum_routes.py under "auto". Any other method is given the spectrum's lags, and its answer is
then judged on the bins.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, as_numbers, dense
from ..numerics.checks import check_count, check_non_negative
from ..numerics.iteration import Deadline
from ..paper.noisy_tspr import with_noise_bound
from ..paper.problem import EXACT, Estimate, Problem
from ..signals.autocorrelation import autocorrelation, image_shape, one_sided, roll_up, unroll
from ..signals.spectrum import DerivedLags, Spectrum, centred_lags
from . import auto, spectrum_routes
from .bins import Bins, power_residual
from .methods import check_options, solver_named
from .pursuit import ATTEMPTS
from .result import Result, with_largest_positive
from .signal_verdict import errors_and_detection_limit, is_rounding, judge
from .spectrum_refit import refit_in_spectrum

# An "ambiguous" fit ends the search only if its relative residual is below this. A lower value
# spends more time on looking for a closer fit.
_MAX_AMBIGUOUS_RESIDUAL = 0.1
# The lags of both signs sum to |Σx|². If that is below this share of lag 0, it is taken as no
# accident: the signal's mean was removed.
_MAX_DEMEANED_LAG_SUM = 1e-6
# The message for that case.
DEMEANED = (
    "the lags sum to 0, as they do if the signal's mean was removed first, which makes a sparse "
    "signal dense. `acf` in R and statsmodels does that: use demean=FALSE, or numpy.correlate"
)
# Only these methods have their answers refitted. The others are published methods, whose answers
# are judged as they come.
_OWN_METHODS = ("auto", "pursuit")


def recover(
    a: ArrayLike | Spectrum,
    method: str = "auto",
    *,
    sparsity: int | None = None,
    noise: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    **options: Any,
) -> Result:
    """Recover a sparse signal from its autocorrelation or its power spectrum.

    The signal can be known only up to a shift, a conjugate flip and a global phase. Whichever
    method runs, the status of the result is decided from the data and the estimate alone.

    Parameters
    ----------
    a : array_like or Spectrum
        Lags 0 to n - 1 of a signal of length n, or the centred (2h - 1) by (2w - 1) autocorrelation
        of an image, as `autocorrelation` returns them. Or a `Spectrum` on the bins of a DFT. For a
        spectrum, "auto" also handles missing bins, a DFT of fewer than 2n - 1 points, three
        dimensions and extended images.
    method : str, default "auto"
        "auto", "pursuit", "tspr", "tspr-noisy", "gespar", "fienup" or "logdet". See Notes.
    sparsity : int, optional
        An upper limit on the number of non-zero entries. Only "gespar" and "fienup" need it.
    noise : float, optional
        The standard deviation of the noise at each lag, in the units of the lags. "auto" and
        "pursuit" estimate it if it is not given.
    seed : int, default 0
        The seed of the methods that draw random numbers.
    time_limit : float, optional
        The seconds after which the search gives up. By default it runs its course.
    **options : Any
        The options of the chosen method, which Notes lists.

    Returns
    -------
    Result
        Look at its `status` first: "recovered", "ambiguous" (another signal may fit as well) or
        "failed", with the reason in `message`. `signal` is the signal, shifted to start at index 0,
        and `support` and `values` are its non-zero entries. `residual` is the misfit relative to
        the data. `value_errors` are the standard deviations of the magnitudes, `detection_limit` is
        the size from which a missing spike would be noticed, and `method` is the method that was
        asked for. A failed result holds only the closest fit.

    Raises
    ------
    ValueError
        If the input is malformed, or the method or one of its options is unknown. A failure to
        recover is a result, not an error.
    RecoveryError
        If a solver for semidefinite programmes (SDPs) breaks down.

    Notes
    -----
    These are the methods, with their options and defaults. "The paper" is Jaganathan, Oymak and
    Hassibi, "Sparse Phase Retrieval: Uniqueness Guarantees and Recovery Algorithms".

    "auto" tries several routes, cheapest first, until an answer explains the data.

    - ``attempts=24``: the most starts of pursuit. For a spectrum without a `time_limit`, it also
      scales how long the search for an unpadded signal goes on.

    "pursuit", this project's own method, solves the signal from both ends inwards.

    - ``attempts=24``: the most starts.

    "tspr" is the paper's Algorithm 1. It finds the support from which lags are zero, and then the
    values, so it needs lags that are exactly empty.

    - ``variant="certified"``: leave t unrestricted, so intersect with every certified point.
      "printed" follows the printed algorithm, and "intersection" runs only its steps 1 and 2.
    - ``t=None``: how many certified points to intersect with. None leaves it to the variant.
    - ``values="auto"``: "sdp" solves the paper's SDP. "direct" is our shortcut, which reads the
      values off the distances that occur once. "auto" takes that if it applies and `lam` is 0.
    - ``lam=0.0``: the weight of the l1 norm in the SDP.
    - ``solver="auto"``: the SDP solver: "mosek", "clarabel" or "scs". "auto" takes MOSEK if it is
      licensed, and otherwise Clarabel for small matrices and SCS for large ones.

    "tspr-noisy" is the paper's Algorithm 3, for noisy lags. Give it `noise`, or else both
    `threshold` and `eta`. Those are in the units of the lags, and None stands for the largest value
    that `noise` is likely to take at any lag.

    - ``threshold=None``: lags at least this large count as occupied.
    - ``eta=None``: how far any lag of the solution may lie from its measurement.
    - ``c=1``: how many of one point's distances may be missing.
    - ``split="corrected"``: steps (iv) and (v) divide the support near its middle, as the paper's
      proof does. "printed" follows the printed algorithm.
    - ``rounding="nearest"``: how the printed split is rounded; or "down" or "up".
    - ``solver="auto"``: as for "tspr".
    - ``repair=True``: our addition for few spikes. It lowers `c` if the steps fail, and drops false
      spikes that the SDP shows to be faint. False runs the paper's steps alone.

    "gespar" is the greedy local search of Shechtman, Beck and Eldar. It needs `sparsity`.

    - ``swaps=6400``: the most exchanges of one position for another, over all restarts.
    - ``hints=True``: fix both ends of the signal, and allow only positions whose distances to both
      are occupied lags. It has no effect on noisy lags, which have none that are exactly empty.
    - ``pinned=False``: if True, the signal must start at position 0, as in its authors' demo.

    "fienup" alternates between the measured magnitudes and the largest entries. It needs
    `sparsity`.

    - ``starts=100``: the most random starts.
    - ``iterations=1000``: the most iterations of each start.
    - ``hints=True``: as for "gespar".

    "logdet" solves a series of reweighted SDPs, on at most 512 candidate positions.

    - ``iterations=10``: the most SDPs.
    - ``epsilon=0.1``: the ε in the weight (X + εI)⁻¹, where X is the last SDP's solution.
    - ``hints=True``: as for "gespar".
    - ``lam=None``: the weight of the l1 norm. None stands for 0 with hints, and 10 without.
    - ``solver="auto"``: as for "tspr".

    Examples
    --------
    >>> x = [3, 1, 0, 0, 0, 0, 0, 2]
    >>> found = sp.recover(sp.autocorrelation(x))
    >>> found.status, len(found.support)
    ('recovered', 3)

    With another method, and one of its options:

    >>> sp.recover(sp.autocorrelation(x), "gespar", sparsity=3, swaps=100).status
    'recovered'

    From a power spectrum:

    >>> sp.recover(sp.Spectrum(np.abs(np.fft.fft(x, 16)) ** 2)).status
    'recovered'
    """
    solve, deadline = solver_named(method), Deadline.after(time_limit)
    check_options(method, solve, options)
    check_count("seed", seed)
    if noise is not None:
        check_non_negative("noise", noise)
    if sparsity is not None:
        check_count("sparsity", sparsity)

    def by_lags(lags: ArrayLike, thorough: bool = True) -> Result:
        chosen = solve if thorough else auto.solve_briefly
        max_spikes = sparsity
        if isinstance(a, Spectrum) and method == "auto" and sparsity:
            # The user's limit is for the whole DFT. A padded signal fills only half of that, and a
            # limit above its length would be refused.
            length = (np.size(lags) + 1) // 2 if np.ndim(lags) > 1 else np.size(lags)
            max_spikes = min(sparsity, length)
        # The signal may not be padded, so the brief try must leave time for the other route.
        route_deadline = deadline if thorough else deadline.halfway()
        return _from_lags(lags, chosen, method, max_spikes, noise, seed, route_deadline, options)

    def by_centred_lags(lags: Array, thorough: bool = True) -> Result:
        return by_lags(one_sided(lags) if lags.ndim == 1 else lags, thorough)

    # Lags that `convert` derived from a spectrum remember it, and are solved as that spectrum.
    a = (a.source() or a) if isinstance(a, DerivedLags) else a
    if isinstance(a, Spectrum):
        result = _from_spectrum(a, by_centred_lags, method, sparsity, seed, deadline, options)
    else:
        result = by_lags(a)
        if method in _OWN_METHODS and result.residual > EXACT:
            data = as_numbers(a, "the autocorrelation", (1, 2))
            result = _refit_if_inexact(result, data, sparsity, deadline)
    if result.status == "failed" and deadline.passed and result.message != DEMEANED:
        return replace(result, message="the time limit ran out")
    return result


def _from_spectrum(
    spectrum: Spectrum,
    by_lags: spectrum_routes.ByLags,
    method: str,
    sparsity: int | None,
    seed: int,
    deadline: Deadline,
    options: dict[str, Any],
) -> Result:
    """Recover a signal from a spectrum, with the status and the residual that its bins give."""
    power, errors = spectrum_routes.as_whole_dft(spectrum)
    if method == "auto":
        attempts = options.get("attempts", ATTEMPTS)
        check_count("attempts", attempts, 1)
        bins = Bins(power, errors, sparsity, method, deadline)
        results = spectrum_routes.try_routes(bins, by_lags, seed, attempts)
        result = _first_success(results, deadline)
    elif np.isnan(power).any() or power.ndim > 2:
        raise ValueError(f"method {method} needs every bin of a 1-D or 2-D spectrum: use auto")
    else:
        result = by_lags(centred_lags(power), True)
        bins = Bins(power, None, sparsity, method, deadline)
        result = bins.check_answer_from_lags(result, may_refine=method in _OWN_METHODS)
    return replace(
        result,
        residual=power_residual(power, result.signal) if result.values.size else result.residual,
    )


def _refit_if_inexact(
    result: Result,
    data: Array,
    sparsity: int | None,
    deadline: Deadline,
) -> Result:
    """Return an answer from the lags `data`, refitted to their spectrum unless it is exact.

    If the lags are those of a signal whose mean was removed, the result says so instead.
    """
    problem = Problem.scaled(one_sided(data) if data.ndim == 2 else data)
    if not len(result.values) or is_rounding(problem, result.residual):
        return result
    if data.ndim == 1 and _is_demeaned(problem.lags):
        status = "failed" if result.status == "failed" else "ambiguous"
        return replace(result, status=status, message=DEMEANED)
    if deadline.passed:
        return result
    refitted = refit_in_spectrum(result, data, sparsity, deadline)
    return replace(refitted, residual=_lag_residual(data, refitted.signal, problem.scale))


def _is_demeaned(lags: Array) -> bool:
    """Tell whether scaled one-sided lags, with their negative counterparts, sum to nearly 0."""
    return bool(abs(2 * lags.real.sum() - lags[0].real) < _MAX_DEMEANED_LAG_SUM)


def _first_success(results: Iterator[Result], deadline: Deadline) -> Result:
    """Return the first result that did not fail, or else the closest fit.

    An "ambiguous" result with a large residual does not end the search. It is held back, and a
    later result replaces it if that has less than half its residual.
    """
    nothing, held = np.zeros(0), None
    closest = Result(
        nothing, nothing.astype(int), nothing, "failed", np.inf, "auto", "no signal was found"
    )
    for result in results:
        if result.status != "failed" and (held is None or result.residual < held.residual / 2):
            held = result
            if result.status == "recovered" or result.residual < _MAX_AMBIGUOUS_RESIDUAL:
                break
        closest = min(closest, result, key=lambda each: each.residual)
        if deadline.passed:
            break
    if held is not None:
        return held
    # If no route gave a signal, all of the data is left unexplained.
    return closest if closest.residual < np.inf else replace(closest, residual=1.0)


def _from_lags(
    a: ArrayLike,
    solve: Callable[..., Estimate],
    method: str,
    sparsity: int | None,
    noise: float | None,
    seed: int,
    deadline: Deadline,
    options: dict[str, Any],
) -> Result:
    """Run the method `solve` on lags, judge its estimate, and return that in the data's units.

    An image is solved as a signal on a line, with its rows laid end to end.
    """
    data = as_numbers(a, "the autocorrelation", (1, 2))
    shape = image_shape(data.shape) if data.ndim == 2 else None
    problem = _checked_problem(one_sided(data) if shape else data, sparsity, noise, seed)
    problem = with_noise_bound(solve, replace(problem, deadline=deadline), options)
    estimate = fit_to_frame(solve(problem, **options), shape)
    verdict = judge(problem, estimate)

    values = with_largest_positive(estimate.values * np.sqrt(problem.scale)).astype(data.dtype)
    if shape:
        signal = roll_up(estimate.support, values, shape)
        support, values = np.argwhere(signal), signal[signal != 0]
    else:
        support = estimate.support
        signal = dense(support, values, problem.n)
    residual = _lag_residual(data, signal, problem.scale) if shape else verdict.residual
    deviation = verdict.deviation * np.sqrt(problem.scale)
    errors = errors_and_detection_limit(estimate.support, values, deviation, problem.n)
    return Result(
        signal, support, values, verdict.status, residual, method, verdict.message, *errors
    )


def fit_to_frame(estimate: Estimate, shape: tuple[int, int] | None) -> Estimate:
    """Return the estimate without its zero entries, and shifted to start at index 0.

    For an image, `shape` is (h, w) and the estimate holds the rows laid end to end. Only the
    entries that fit in that frame are kept. For a signal on a line, `shape` is None.
    """
    keep = estimate.values != 0
    if not shape and keep.all() and not estimate.support[:1].any():
        return estimate
    support, values = estimate.support[keep], estimate.values[keep]
    if shape:
        signal = unroll(roll_up(support, values, shape))
        support, values = np.flatnonzero(signal), signal[signal != 0]
    first = support[:1].sum()  # 0 if the support is empty
    return replace(estimate, support=support - first, values=values)


def _lag_residual(data: Array, signal: Array, scale: float) -> float:
    """Return ‖data - autocorrelation(signal)‖ / ‖data‖. Dividing by `scale` avoids overflow."""
    misfit = data / scale - autocorrelation(signal / np.sqrt(scale))
    return float(np.linalg.norm(misfit) / (np.linalg.norm(data / scale) or 1.0))


def _checked_problem(lags: Array, sparsity: int | None, noise: float | None, seed: int) -> Problem:
    """Return the scaled problem, or raise ValueError if `lags` cannot be an autocorrelation."""
    if sparsity is not None and sparsity > len(lags):
        raise ValueError(f"sparsity {sparsity} exceeds the signal's length, {len(lags)}")
    problem = Problem.scaled(lags, sparsity, noise, seed)
    # The largest lag is scaled to 1. It must be lag 0, unless noise explains the difference.
    if problem.lags[0].real < 1 - 2 * problem.noise_peak and lags.any():
        lag = int(np.abs(lags).argmax())
        if lag:
            raise ValueError(
                f"lag {lag} is larger than lag 0, so this is no autocorrelation; "
                "pass a two-sided one or a spectrum through `convert` first"
            )
        if lags[0].real < abs(lags[0].imag):
            raise ValueError(f"lag 0 is the signal's energy and must be positive, not {lags[0]}")
    return problem
