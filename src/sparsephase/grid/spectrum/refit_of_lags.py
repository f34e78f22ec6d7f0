"""Further fits to an inexact answer from lags, made in the spectrum of those lags.

"auto" and "pursuit" take the noise to be white, and two common faults are better described in the
spectrum. The noise may be uneven there, as that of photons is, or the peaks may be clipped. Or the
spectrum may have a constant background, which is the same as a lag 0 that a receiver's noise has
raised.
"""

from collections.abc import Callable, Iterator

from ..candidate import Candidate
from ..request import Request
from ..verdict.criterion import could_be_chance, score
from ..verdict.judge import explains
from .bins import Bins, start_of
from .other_fits import largest_background, other_starts


def bins_behind(request: Request, answer: Candidate) -> Bins:
    """Return the spectrum of the lags, on the DFT that they are likeliest to come from.

    That had an odd length or an even one, and only the right one shows uneven noise sharply.
    """
    frame = request.data.frame
    versions = [Bins(request, tuple(2 * size - odd for size in frame)) for odd in (1, 0)]
    clipped = [bins for bins in versions if bins.left_out.any()]
    return (clipped or sorted(versions, key=lambda bins: score(bins.with_uneven_noise(answer))))[0]


def proposals(answer: Candidate, behind: Callable[[], Bins]) -> Iterator[list[Candidate]]:
    """Yield the answer with its refits, and then fresh fits that allow for a background."""
    bins = behind()
    is_faulty = bins.left_out.any() or score(bins.with_uneven_noise(answer)) < score(answer)
    is_near = len(answer) > 1 and not could_be_chance(answer)
    is_worth_it = is_near and (is_faulty or bins.may_have_background(start_of(answer, bins.grid)))
    yield [answer, *(bins.fits_near(answer) if is_worth_it else [])]
    if not explains(bins.request, answer) and (background := largest_background(answer, bins)):
        for start in other_starts(answer, bins, background, bins.sparsity or bins.power.size):
            yield bins.fits(start)
