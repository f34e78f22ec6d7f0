"""Distances as a power spectrum, for the dual-space search, and the repair of what that finds.

For k equal points with the distances d,

    |F(f)|² = k + 2 Σ cos(2π f d)

Gaussian errors of deviation σ in the distances fade the sum by exp(-(2π f σ)²/2), and turn what it
loses into noise. `find_points` searches `DistanceSpectrum.spectrum`, and hands the peaks of each
map to `repair`. Points that pass go on to `points_verdict`.
"""

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array
from ...numerics.iteration import Deadline, Rounds
from ...numerics.lags import squared
from ...numerics.waves import nufft, peaks
from .listing import Listing

# The grid has this many cells times k². Fewer make the search hard, and more only make it slow.
_CELLS_PER_SQUARED_COUNT = 2.0
# The fewest cells, for small k.
_MIN_CELLS = 1024
# The band ends where an error of one deviation turns a phase by this many radians. Beyond that,
# little but noise is left.
_BAND_END_RADIANS = 1.6
# The fewest harmonics, however large the error is.
_MIN_HARMONICS = 16
# A line is laid on a loop this many times as long, so that no distance wraps.
_PERIOD_IN_SPANS = 2.05
# On a line, the harmonics up to this one show the outline of the whole set, and not its points.
_OUTLINE_HARMONICS = 4
# So does any harmonic whose fringes pass this many times the mean power. Both are left out.
_MAX_RELATIVE_POWER = 12.0
# The difference map is about 1 at a missing point, and -1 at a false one. Points are added or
# dropped beyond this level, which is about halfway.
_DECIDING_LEVEL = 0.45
# A round of repair drops at most about this share of the points.
_MAX_DROPPED_SHARE = 0.3
# Each point takes this share of its least-squares step, since all of them move at once.
_STEP_SHARE = 0.8
# The most rounds of one repair, which bounds its time.
_MAX_ROUNDS = 80
# A round makes progress if it removes this share of the misfit that is left above the noise.
_MIN_PROGRESS_SHARE = 0.1
# A repair ends after this many rounds in a row without progress.
_PATIENCE_ROUNDS = 5
# It is given up from the third round if the points explain less than this share of the fringes
# above the noise. A higher share wastes less time on wrong maps, and abandons more right ones.
_HOPELESS_SHARE = 0.15
# It succeeds if they explain more than this share in the end.
_MIN_EXPLAINED_SHARE = 0.8
# When the error is estimated, the fringes are clipped here, so that a few bright harmonics cannot
# decide it.
_SKEW_CLIP = 5
# With that clipping, the cubes of fringes that have not faded have about this mean.
_UNFADED_SKEW = 1.4


class DistanceSpectrum:
    """The power spectrum of a list of distances, at the harmonics 0, 1, 2, ... of a period.

    `error` is the standard deviation of a distance, or None to estimate it. `zoom` multiplies the
    number of harmonics, as far as the error leaves any signal in them.

    Attributes
    ----------
    k : int
        The number of points.
    period : float
        The loop's length, or over twice the line's, in the unit of the distances.
    error : float
        The given or estimated error.
    harmonics : ndarray
        0, 1, 2, ... Each of the following arrays has one value for each.
    measured : ndarray
        (|F|² - k) / k, summed from the list.
    fading : ndarray
        The factor by which errors and missing distances are expected to have reduced that.
    noise : ndarray
        The variance that they add to it.
    known : ndarray of bool
        Which harmonics are used.
    weights : ndarray
        Their weights in a repair, which taper towards the end of the band.
    """

    def __init__(self, listing: Listing, error: float | None, zoom: int = 1) -> None:
        self.k = listing.k
        self.period = listing.loop or _PERIOD_IN_SPANS * listing.span
        max_size = int(zoom * max(_CELLS_PER_SQUARED_COUNT * self.k**2, _MIN_CELLS) / 2)
        strengths = np.full(len(listing.lengths), 2 / listing.copies / self.k)
        measured = self._fourier_sum(listing.lengths, strengths, max_size).real
        self.error = _estimate_error(measured, self.period) if error is None else error
        band_end = _BAND_END_RADIANS * self.period / (2 * np.pi * self.error + 1e-300)
        size = int(np.clip(band_end, _MIN_HARMONICS, max_size))
        self.harmonics = np.arange(size)
        self.measured = measured[:size]
        self.fading = np.exp(-0.5 * (2 * np.pi * self.harmonics * self.error / self.period) ** 2)
        listed_share = 2 * len(listing.lengths) / listing.copies / (self.k * (self.k - 1))
        self.fading *= min(1, listed_share)
        self.noise = (1 - self.fading**2) / listing.copies
        last_unused = 0 if listing.loop else _OUTLINE_HARMONICS
        self.known = (self.measured < _MAX_RELATIVE_POWER) & (self.harmonics > last_unused)
        self.weights = self.known * np.cos(np.pi / 2 * self.harmonics / size) ** 0.5

    def spectrum(self) -> tuple[Array, Array]:
        """Return the `power` and the `wiener` weights that `start_search` takes, as whole DFTs.

        The power is the best estimate of |F|² / k, with a mean of 1 and NaN at unused harmonics.
        The weights are the share of the measured variance that is not noise.
        """
        wiener = self.fading**2 / (self.fading**2 + self.noise)
        estimate = np.maximum(1 + wiener * self.measured / self.fading, 0)
        power = np.where(self.known, estimate, np.nan)
        return np.r_[power, power[:0:-1]], np.r_[wiener, wiener[:0:-1]]

    def repair(self, points: Array, is_count_known: bool, deadline: Deadline) -> Array | None:
        """Slide the points, drop the false ones and add the missing, for as long as that helps.

        `points` is one-dimensional, in the unit of the distances, and counts modulo `period`.
        Returns the best points met, of which there are k if `is_count_known`; or None unless they
        leave little more than the noise.
        """
        # A misfit is a share of the measured fringes' energy. This much is expected of true points.
        noise_misfit = self.weights @ self.noise / (self.weights @ self.measured**2)
        rounds = Rounds(points, _MAX_ROUNDS, _PATIENCE_ROUNDS, deadline)
        lowest = 2.0  # what unrelated points would leave
        for turn in rounds:
            misfit, moves, at_points, difference_map = self._compare(points)
            is_progress = misfit < lowest - _MIN_PROGRESS_SHARE * abs(lowest - noise_misfit)
            lowest = min(lowest, misfit)
            cost = misfit if len(points) == self.k or not is_count_known else np.inf
            explained = (1 - misfit) / max(1 - noise_misfit, 0.01)
            is_hopeless = turn >= 2 and explained < _HOPELESS_SHARE
            if rounds.record_and_should_stop(points, cost, is_progress) or is_hopeless:
                break
            points = points + moves
            if turn % 2:  # in the rounds between, the new points slide to their places
                points = self._drop_and_add(points, at_points, difference_map, is_count_known)
        is_repaired = 1 - rounds.least > _MIN_EXPLAINED_SHARE * (1 - noise_misfit)
        return rounds.best if is_repaired else None

    def _drop_and_add(
        self, points: Array, at_points: Array, difference_map: Array, is_count_known: bool
    ) -> Array:
        """Drop the points where the difference map is lowest, and add others at its peaks."""
        is_lowest = at_points <= np.quantile(at_points, _MAX_DROPPED_SHARE)
        is_false = (at_points < -_DECIDING_LEVEL) & is_lowest
        # Two points on the spot of a single true one both look false, so the second is spared.
        order = np.argsort(points % self.period)
        is_doubled = np.diff(points[order] % self.period) < 4 * self.period / len(difference_map)
        is_false[order[1:][is_doubled & is_false[order[:-1]]]] = False
        ranked = points[~is_false][np.argsort(-at_points[~is_false])]
        if is_count_known:
            kept = ranked[: self.k]
            room, min_height = self.k - len(kept), 0.0
        else:
            kept = ranked[: 2 * self.k]
            room, min_height = self.k // 5 + 1, _DECIDING_LEVEL
        new_pixels, _ = peaks(difference_map, room, max(min_height, 0.5 * difference_map.max()))
        return np.r_[kept, new_pixels[:, 0] * self.period / len(difference_map)]

    def _compare(self, points: Array) -> tuple[float, Array, Array, Array]:
        """Compare the fringes of these points with the measured ones.

        Returns
        -------
        misfit : float
            The residual's energy, as a share of that of the measured fringes.
        moves : ndarray
            The step by which each point should slide.
        at_points : ndarray
            The difference map at each point: the weight that a point there should gain.
        difference_map : ndarray
            The same on a grid of pixels over the whole period.
        """
        size = len(self.harmonics)
        wavenumbers = 2 * np.pi * self.harmonics / self.period
        field = self._fourier_sum(points, np.ones(len(points)), size)
        residual = self.measured - self.fading * (squared(field) - len(points)) / self.k
        clipped_power = np.minimum(squared(field), _MAX_RELATIVE_POWER * self.k)
        information = self.weights * self.fading**2 * clipped_power / self.k
        # Both steps are a gradient over its curvature: one for a point's weight, one for its place.
        gradient = self.weights * self.fading * residual * field
        for_weight = gradient / information.sum()
        for_place = 1j * wavenumbers * gradient / (information @ wavenumbers**2)
        # The transform expects the negative harmonics first, which are left at 0.
        both = np.pad(np.stack([for_weight, for_place]), [(0, 0), (size, 0)])
        at_points, moves = nufft(2, self._turns(points), both, isign=1, eps=1e-4).real
        pixels = fft.next_fast_len(4 * size, real=True)
        difference_map = fft.irfftn(for_weight.astype(np.complex64), [pixels]) * (pixels / 2)
        misfit = self.weights @ residual**2 / (self.weights @ self.measured**2)
        max_move = self.period / size / 4  # a quarter of the shortest wave
        moves = np.clip(_STEP_SHARE * moves, -max_move, max_move)
        return float(misfit), moves, at_points, difference_map

    def _fourier_sum(self, places: Array, strengths: Array, size: int) -> Array:
        """Return Σ strength exp(-2πi h place / period), for the first `size` harmonics h."""
        sums = nufft(1, self._turns(places), strengths, n_modes=(2 * size,), isign=-1, eps=1e-5)
        return sums[size:]

    def _turns(self, places: Array) -> Array:
        return (places / self.period % 1)[:, None]


def _estimate_error(measured: Array, period: float) -> float:
    """Estimate the distances' error from how fast the skew of their fringes fades.

    The variance cannot tell, since noise replaces what fades. But a power is skewed and noise is
    not, so the mean cube falls with the cube of the fading. Gaussians of several widths are tried
    against it. If the widest fits best, no fading shows, and the result is 0.
    """
    first = _OUTLINE_HARMONICS + 1
    harmonics = np.arange(first, len(measured))
    clipped = np.clip(measured[first:], -_SKEW_CLIP, _SKEW_CLIP)
    cubes = clipped**3 - 3 * clipped  # the second term has a mean of 0, and lowers the scatter
    # For speed, the harmonics are summed in blocks of growing length.
    starts = np.unique(np.geomspace(1, len(cubes), 200).astype(int)) - 1
    sums, counts = np.add.reduceat(cubes, starts), np.diff(starts, append=len(cubes))
    widths = np.geomspace(8, 4 * len(measured), 40)  # of the fading, in harmonics
    shapes = np.exp(-1.5 * (harmonics[starts] / widths[:, None]) ** 2)
    # This is least squares of the cubes against each shape, scaled to start at `_UNFADED_SKEW`.
    best = int(np.argmax(2 * shapes @ sums - _UNFADED_SKEW * shapes**2 @ counts))
    return float(period / (2 * np.pi * widths[best])) if best < len(widths) - 1 else 0.0
