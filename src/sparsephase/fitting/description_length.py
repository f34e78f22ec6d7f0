"""The one criterion that ranks the candidates of `recover` and of `locate`.

A candidate's score is the length of a code for the data, in units of chi-square. Less is better.

    score = (m - u) ln(σ² / σ₀²) + u ln(m / u) + 2 ln C(N - 1, k - 1) + 12 terms

Here m independent numbers are fitted with u unknowns, which leaves the variance σ² of the data's
own σ₀². The k spikes or sources were chosen among N places, up to a shift. Unlike Schwarz's
criterion, this stays sound when u is near m. All exact fits have the same σ², so the sparsest wins.

The plainest model has real values, a flat envelope, white noise and no background. Each departure
from it is a *term*, which must gain a decisive chi-square beyond the price of its unknowns.

References
----------
Hansen and Yu, "Model selection and the principle of minimum description length", Journal of the
American Statistical Association 96 (2001), whose gMDL gives the first two parts.
"""

from math import lgamma, log

from ..numerics.significance import DECISIVE_CHI_SQUARE


def description_length(
    samples: float, unknowns: float, log_share_left: float, places: float, count: int, terms: int
) -> float:
    """Return the score. The arguments are m, u, ln(σ² / σ₀²), N, k and the number of terms."""
    return (
        (samples - unknowns) * log_share_left
        + unknowns * log(samples / unknowns)
        + 2 * log_choices(places - 1, count - 1)
        + DECISIVE_CHI_SQUARE * terms
    )


def log_choices(n: float, k: float) -> float:
    """Return the logarithm of the number of ways to choose `k` things among `n`."""
    return lgamma(n + 1) - lgamma(k + 1) - lgamma(max(n - k, 0) + 1)
