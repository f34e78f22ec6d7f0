"""A second fit of an inexact answer from lags, made in the spectrum of those lags.

recovery.py calls it after "auto" or "pursuit" has run on plain lags. Those methods take the noise
to be white, and two common faults are better described in the spectrum. The noise may be uneven
there, as that of photons is, or the peaks may be clipped. Or the spectrum may have a constant
background, which is the same as a lag 0 that a receiver's noise has raised.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array
from ..numerics.iteration import Deadline
from ..signals.autocorrelation import two_sided
from .better_fits import largest_background, look_for_better_fit, other_starts
from .bins import DECISIVE_GAIN, Bins, Start, power_residual
from .result import Result

# A failed fit with a larger relative residual than this is too far off to start another from.
_MAX_START_RESIDUAL = 0.6


def refit_in_spectrum(
    result: Result,
    lags: Array,
    sparsity: int | None,
    deadline: Deadline,
) -> Result:
    """Return an answer from `lags`, refitted in their spectrum if that explains them better.

    `lags` are one-sided for a signal on a line, and centred for an image. `sparsity` is the user's
    limit on the spikes. The signal keeps its shape. The residual of the returned result may be that
    on the bins, so the caller computes it again.
    """
    centred = two_sided(lags) if lags.ndim == 1 else lags
    # The DFT behind the lags had an odd length or an even one, and only the right one shows uneven
    # noise sharply. So both are tried.
    spectra = [fft.fftn(fft.ifftshift(np.pad(centred, (extra, 0)))).real for extra in (0, 1)]
    versions = [Bins(power, None, sparsity, result.method, deadline) for power in spectra]
    gains = [bins.uneven_noise_gain(bins.start_from(result)) for bins in versions]
    clipped = [bins for bins in versions if not bins.known.all()]
    bins = clipped[0] if clipped else versions[int(np.argmax(gains))]
    is_uneven = result.status != "failed" and (max(gains) >= DECISIVE_GAIN or bool(clipped))
    # The fits are compared by their residuals on the bins.
    best = replace(result, residual=power_residual(bins.power, result.signal))
    is_near = len(result.values) > 1 and (
        result.status != "failed" or result.residual < _MAX_START_RESIDUAL
    )
    start = bins.start_from(result)
    is_worth_refitting = is_near and (is_uneven or bins.may_have_background(start))
    starts: Iterable[Start] = [start] if is_worth_refitting else []
    if result.status == "failed" and (background := largest_background(result, bins)):
        starts = chain(starts, other_starts(result, bins, background, sparsity or bins.power.size))
    for fit in map(bins.refine, starts):
        refitted = bins.judge(fit) if is_uneven or fit.level("background") else None
        if refitted and refitted.status != "failed":
            best = refitted
            break
    best = look_for_better_fit(best, bins)
    if best.signal.shape != result.signal.shape:
        return result
    return replace(best, message=best.message.replace("a constant background", "a rise in lag 0"))
