"""A candidate: spikes, every other term that their fit used, and the misfit that they leave.

    power(f) = exp(-envelope |f|²) |sum_j value_j exp(-2πi f·place_j)|² + background + noise

Searches yield candidates, and verdict/ chooses among them. A candidate has no status. It never
changes, so what follows from it is computed once, on first use, and in the scale of its data.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..numerics import fft
from ..numerics.arrays import Array, energy
from ..numerics.lags import spike_lags, squared
from ..numerics.waves import radii
from ..paper.problem import EXACT, Estimate
from ..signals.autocorrelation import image_shape, roll_up
from .data import Data, GivenLags, Shape, from_the_origin


@dataclass(frozen=True)
class Belief:
    """What a posterior says of a candidate, in the order of its spikes.

    Attributes
    ----------
    probabilities : ndarray
        That each spike is there.
    value_errors : ndarray
        The standard deviation of each magnitude.
    expected_error : float
        The relative error of the whole signal, missing spikes included.
    """

    probabilities: Array
    value_errors: Array
    expected_error: float


@dataclass(frozen=True, eq=False)
class Candidate:
    """One explanation of the data. Its length is its number of spikes.

    Attributes
    ----------
    data : GivenLags or GivenPower
        What is to be explained.
    places : ndarray
        Shape (k, d), in ascending order, and from 0 along each axis.
    values : ndarray
        Shape (k,), real or complex.
    grid : tuple of int
        The shape of the DFT on which the fit is compared with the data.
    background, envelope : float
        As in the equation above. Each is absent if it is 0.
    variance : ndarray or None
        That of each bin, up to a factor, if the noise was fitted as uneven.
    left_out : ndarray or None
        The mask of the measured bins that the fit did without.
    belief : Belief or None
        What the posterior says of the spikes, if they come from one.
    has_twin : bool
        Whether a search has found other spikes of the same sizes with the same power.
    note : str
        What went wrong in the method, if anything.
    """

    data: Data
    places: Array
    values: Array
    grid: Shape
    background: float = 0.0
    envelope: float = 0.0
    variance: Array | None = None
    left_out: Array | None = None
    belief: Belief | None = None
    has_twin: bool = False
    note: str = ""

    @classmethod
    def of(
        cls, data: Data, places: Array, values: Array, grid: Shape = (), **terms: Any
    ) -> "Candidate":
        """Return the candidate for spikes in any order and at any shift. Zeros are dropped."""
        grid = grid or data.grid
        places, values = from_the_origin(places[values != 0], grid), values[values != 0]
        order = np.lexsort(places.T[::-1])
        return cls(data, places[order], values[order], grid, **terms)

    @classmethod
    def of_estimate(cls, data: Data, estimate: Estimate) -> "Candidate":
        """Return the candidate for a method's answer on a line.

        If that stands for an image, spikes outside the image are dropped.
        """
        keep = estimate.values != 0
        support, values = estimate.support[keep], estimate.values[keep]
        places = (support - support[:1].sum())[:, None]
        if len(data.grid) == 2:
            image = roll_up(support, values, image_shape(data.lags.shape))
            places, values = np.argwhere(image), image[image != 0]
        return cls(data, places, values, data.grid, note=estimate.note)

    def __len__(self) -> int:
        return len(self.values)

    def with_spikes(self, places: Array, values: Array) -> "Candidate":
        """Return the candidate with other spikes, and the same other terms."""
        moved = Candidate.of(self.data, places, values, self.grid)
        return replace(self, places=moved.places, values=moved.values, belief=None)

    @property
    def is_complex(self) -> bool:
        """Whether the values were fitted as complex numbers."""
        return np.iscomplexobj(self.values)

    @property
    def is_plain(self) -> bool:
        """Whether all bins count alike, under a flat envelope. A background is allowed."""
        return not self.envelope and self.variance is None and self.left_out is None

    @property
    def wraps(self) -> bool:
        """Whether some distance between the spikes wraps around the DFT."""
        return bool((2 * self.places.max(axis=0, initial=0) >= self.grid).any())

    @property
    def is_inside(self) -> bool:
        """Whether the spikes keep to the signal's frame, which a fit in the spectrum need not."""
        return bool((self.places.max(axis=0, initial=0) < self.data.frame).all())

    @property
    def unknowns(self) -> int:
        """The real numbers that were fitted. A global phase is none."""
        of_values = 2 * len(self) - 1 if self.is_complex and len(self) else len(self)
        return of_values + bool(self.background) + bool(self.envelope)

    def signal(self, shape: Shape = ()) -> Array:
        """Return the dense signal of this `shape`, by default the DFT's."""
        signal = np.zeros(shape or self.grid, self.values.dtype)
        signal[tuple(self.places.T)] = self.values
        return signal

    @cached_property
    def field(self) -> Array:
        """The DFT of the spikes."""
        return fft.fftn(self.signal())

    @cached_property
    def damping(self) -> Array | float:
        """The factor by which the envelope multiplies each bin."""
        return np.exp(-self.envelope * radii(self.grid) ** 2) if self.envelope else 1.0

    @cached_property
    def used(self) -> Array:
        """The mask of the bins that were measured, and not left out."""
        measured = ~np.isnan(self.data.power_on(self.grid))
        return measured if self.left_out is None else measured & ~self.left_out

    @cached_property
    def weights(self) -> Array:
        """The weight of each bin: 0 if it is unused, and with a geometric mean of 1 elsewhere."""
        errors = self.data.errors
        variance = errors**2 if self.variance is None and errors is not None else self.variance
        if variance is None:
            return self.used.astype(float)
        typical = np.exp(np.log(variance[self.used]).mean())
        return self.used * typical / np.where(self.used, variance, 1)

    @property
    def power(self) -> Array:
        """The fitted power."""
        return self.damping * squared(self.field) + self.background

    @cached_property
    def misfit(self) -> Array:
        """The measured power less the fitted one, with 0 in the unused bins."""
        return np.where(self.used, self.data.power_on(self.grid) - self.power, 0)

    @cached_property
    def _misfit_as_given(self) -> tuple[Array, Array]:
        """The misfit and the data: as lags if those were given, which needs no FFT, or as bins."""
        data = self.data
        if not (isinstance(data, GivenLags) and self.is_plain and self.is_inside):
            return self.misfit, data.power_on(self.grid)[self.used]
        misfit = data.line - spike_lags(data.on_the_line(self.places), self.values, len(data.line))
        misfit[0] -= self.background
        return misfit, data.line

    @cached_property
    def residual(self) -> float:
        """The norm of the misfit over that of the data."""
        misfit, data = self._misfit_as_given
        return float(np.sqrt(energy(misfit) / (energy(data) or 1.0)))

    @cached_property
    def is_exact(self) -> bool:
        """Whether the misfit is only what arithmetic or the data's last stored digit leaves."""
        return self.residual <= EXACT or np.abs(self._misfit_as_given[0]).max() <= self.data.step

    @cached_property
    def samples(self) -> float:
        """The independent real numbers in the bins that were used."""
        data, share = self.data, 1.0
        if self.left_out is not None:
            share = self.used.sum() / (self.used | self.left_out).sum()
        if isinstance(data, GivenLags) and not self.is_exact:  # noise leaves no lag exactly 0
            share *= len(np.trim_zeros(data.line, "b")) / len(data.line)
        return data.samples * share

    @cached_property
    def bin_variance(self) -> float:
        """The variance of the noise in a bin of weight 1, if the misfit is nothing else."""
        mean_square = np.vdot(self.weights * self.misfit, self.misfit) / self.used.sum()
        return float(mean_square * self.samples / max(self.samples - self.unknowns, 1))

    @cached_property
    def misfit_lags(self) -> Array:
        """The lags of the weighted misfit, on the DFT's grid. Noise leaves them white."""
        return fft.ifftn(np.sqrt(self.weights) * self.misfit)
