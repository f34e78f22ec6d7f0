"""The public function `recover`: check the request, search for candidates, and judge them."""

from typing import Any

from numpy.typing import ArrayLike

from ..signals.spectrum import Spectrum
from .checks import checked_request
from .result import Result
from .search import search
from .verdict.judge import judge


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
        "auto", "pursuit", "tspr", "tspr-noisy", "gespar", "fienup", "logdet", "l1-fienup", "prgamp"
        or "rrr". See Notes.
    sparsity : int, optional
        An upper limit on the number of non-zero entries. Only the baselines other than "logdet"
        need it.
    noise : float, optional
        The standard deviation of the noise at each lag, in the units of the lags. "auto" and
        "pursuit" estimate it if it is not given. A fit that leaves clearly more has failed, for a
        spectrum too.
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
        the size from which a missing spike would be noticed, `probabilities` say how sure each
        spike is, and `expected_error` is the likely relative error of the whole signal. `method` is
        the method that was asked for. A failed result holds only the closest fit.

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

    "auto" tries several routes, cheapest first, until an answer explains the data. Under strong
    noise, it and "pursuit" finish their answer with `posterior`.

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

    The last three came after the paper. They need `sparsity`, and also take a spectrum that was
    not padded. "l1-fienup" is the accelerated method of Pauwels, Beck, Eldar and Sabach.

    - ``lam=0.3``: the soft threshold, over the signal's root mean square on the DFT's circle.
    - ``starts=100``, ``iterations=300``: the most random starts, and the length of each.

    "prgamp" is the message passing of Schniter and Rangan.

    - ``spike_share=0.3``: the share of the spikes that its prior expects.
    - ``noise_share=0.03``: the variance of its noise, as a share of the mean power.
    - ``starts=100``, ``iterations=300``: as for "l1-fienup".

    "rrr" is the iteration relaxed reflect-reflect.

    - ``beta=0.5``: its step.
    - ``iterations=100000``: the most iterations, all from one start.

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
    request = checked_request(a, method, sparsity, noise, seed, time_limit, **options)
    candidates = search(request)
    return judge(request, candidates)
