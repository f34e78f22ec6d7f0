"""Distances as a power spectrum, |F|² = k + 2 Σ cos(2π f d), which their errors fade."""

import numpy as np

from ...numerics import fft
from ...numerics.arrays import Array
from ...numerics.iteration import Deadline, Rounds
from ...numerics.lags import squared
from ...numerics.waves import nufft, peaks
from .listing import Listing

# Cells for each squared point: fewer make the search hard, and more only make it slow.
_CELLS, _FEWEST_CELLS = 2.0, 1024
# The band ends at this many radians for a deviation, where little but noise is left.
_BAND = 1.6
# A line is laid on a loop this many times as long, so that no distance wraps.
_PADDING = 2.05
# Brighter bins than this show the outline of the whole set, not its points.
_BRIGHTEST = 12.0
# In the difference map, 1 is a missing point, and -1 a false one.
_DECIDES = 0.45
# Rounds in all, and in a row that remove less than this share of what is left beyond the noise.
_ROUNDS, _PATIENCE, _PROGRESS = 80, 5, 0.1
# Shares of the fringes above the noise that points must explain: to go on, and in the end.
_HOPELESS, _EXPLAINED = 0.15, 0.8


class Fringes:
    """`flat` is (|F|² - k) / k as measured, at each of `harmonics`, and `fading` its envelope."""

    def __init__(self, listing: Listing, error: float | None, zoom: int = 1) -> None:
        self.k, self.period = listing.k, listing.loop or _PADDING * listing.span
        size = int(zoom * max(_CELLS * self.k**2, _FEWEST_CELLS) / 2)
        weights = np.full(len(listing.lengths), 2 / listing.copies / self.k)
        flat = self._sum(listing.lengths, weights, size).real
        self.error = _estimated_error(flat, self.period) if error is None else error
        size = int(np.clip(_BAND * self.period / (2 * np.pi * self.error + 1e-300), 16, size))
        self.harmonics, self.flat = np.arange(size), flat[:size]
        self.fading = np.exp(-0.5 * (2 * np.pi * self.harmonics * self.error / self.period) ** 2)
        self.fading *= min(1, 2 * len(listing.lengths) / listing.copies / (self.k * (self.k - 1)))
        self.known = (self.flat < _BRIGHTEST) & (self.harmonics > (0 if listing.loop else 4))
        self.noise = (1 - self.fading**2) / listing.copies
        self.weights = self.known * np.cos(np.pi / 2 * self.harmonics / size) ** 0.5

    def spectrum(self) -> tuple[Array, Array]:
        """The expected power, with mean 1, and the share of it that is signal; as whole DFTs."""
        wiener = self.fading**2 / (self.fading**2 + self.noise)
        power = np.where(self.known, np.maximum(1 + wiener * self.flat / self.fading, 0), np.nan)
        return np.r_[power, power[:0:-1]], np.r_[wiener, wiener[:0:-1]]

    def repaired(self, points: Array, is_counted: bool, deadline: Deadline) -> Array | None:
        """Slide the points, drop the false ones and add the missing, while that helps.

        None unless little more than the noise is left. With `is_counted`, there are k in the end.
        """
        expected = self.weights @ self.noise / (self.weights @ self.flat**2)
        rounds, lowest = Rounds(points, _ROUNDS, _PATIENCE, deadline), 2.0
        for turn in rounds:
            left, moves, own, difference = self._difference_map(points)
            is_progress = left < lowest - _PROGRESS * abs(lowest - expected)
            lowest = min(lowest, left)
            cost = left if len(points) == self.k or not is_counted else np.inf
            is_hopeless = turn >= 2 and (1 - left) / max(1 - expected, 0.01) < _HOPELESS
            if rounds.end_at(points, cost, is_progress) or is_hopeless:
                break
            points = points + moves
            if turn % 2:  # in between, the newcomers find their places
                points = self._exchanged(points, own, difference, is_counted)
        return rounds.best if 1 - rounds.least > _EXPLAINED * (1 - expected) else None

    def _exchanged(self, points: Array, own: Array, difference: Array, is_counted: bool) -> Array:
        false = (own < -_DECIDES) & (own <= np.quantile(own, 0.3))
        # Of two points on one spot, only one may be false.
        order = np.argsort(points % self.period)
        doubled = np.diff(points[order] % self.period) < 4 * self.period / len(difference)
        false[order[1:][doubled & false[order[:-1]]]] = False
        kept = points[~false][np.argsort(-own[~false])][: self.k if is_counted else 2 * self.k]
        room, least = (self.k - len(kept), 0.0) if is_counted else (self.k // 5 + 1, _DECIDES)
        new = peaks(difference, room, max(least, 0.5 * difference.max()))[0][:, 0]
        return np.r_[kept, new * self.period / len(difference)]

    def _difference_map(self, points: Array) -> tuple[float, Array, Array, Array]:
        """The misfit, each point's step, and the difference map at each point and everywhere."""
        size, angles = len(self.harmonics), 2 * np.pi * self.harmonics / self.period
        field = self._sum(points, np.ones(len(points)), size)
        residual = self.flat - self.fading * (squared(field) - len(points)) / self.k
        information = (
            self.weights * self.fading**2 * np.minimum(squared(field), _BRIGHTEST * self.k) / self.k
        )
        terms = self.weights * self.fading * residual * field
        both = np.stack(
            [terms / information.sum(), 1j * angles * terms / (information @ angles**2)]
        )
        turns = (points / self.period % 1)[:, None]
        own, moves = nufft(2, turns, np.pad(both, [(0, 0), (size, 0)]), isign=1, eps=1e-4).real
        pixels = fft.next_fast_len(4 * size, real=True)
        difference = fft.irfftn(both[0].astype(np.complex64), [pixels]) * (pixels / 2)
        left = self.weights @ residual**2 / (self.weights @ self.flat**2)
        reach = self.period / size / 4
        return float(left), np.clip(0.8 * moves, -reach, reach), own, difference

    def _sum(self, places: Array, weights: Array, size: int) -> Array:
        turns = (places / self.period % 1)[:, None]
        return nufft(1, turns, weights, n_modes=(2 * size,), isign=-1, eps=1e-5)[size:]


def _estimated_error(flat: Array, period: float) -> float:
    """A power is skewed and noise is not, so the skew fades with the cube of the envelope."""
    harmonics = np.arange(5, len(flat))
    cubes = np.clip(flat[5:], -5, 5) ** 3 - 3 * np.clip(flat[5:], -5, 5)
    widths = np.geomspace(8, 4 * len(flat), 40)
    starts = np.unique(np.geomspace(1, len(cubes), 200).astype(int)) - 1
    sums, counts = np.add.reduceat(cubes, starts), np.diff(starts, append=len(cubes))
    shapes = np.exp(-1.5 * (harmonics[starts] / widths[:, None]) ** 2)
    # With the clipping, a full power's cubes have a mean of about 1.4.
    best = int(np.argmax(2 * shapes @ sums - 1.4 * shapes**2 @ counts))
    return float(period / (2 * np.pi * widths[best])) if best < len(widths) - 1 else 0.0
