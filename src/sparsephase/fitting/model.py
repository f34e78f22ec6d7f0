"""One explanation of a spectrum, and what follows from it.

    F(f) = sum_j value_j exp(-2πi (f + warp(f))·position_j)        S = sum_j |value_j|²
    power = envelope (S + contrast (|F|² - S)) + background + noise

Of the four smooth terms, each but the envelope is absent until the data asks for it.

A search starts from `Model.single`, proposes changes with the `with_` methods, and fits each
proposal with marquardt.py. A model never changes, so its predictions are computed once, on first
use.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from ..numerics.arrays import Array, energy
from ..numerics.lags import squared
from ..numerics.waves import Waves
from .smooth_terms import FLAT, TERMS, Term
from .working_spectrum import WorkingSpectrum

# Deviations at which a bin loses half its weight: lower rejects more hot pixels, and more of the
# long tail of speckle.
_OUTLIER_DEVIATIONS = 6.0
# For the noise, this share of the mean power is added to the predicted one. Less gives the dark
# fringes more weight, and trusts the model more to say how dark they are.
_DARKEST_SHARE = 0.02
# No data is taken to be more exact than this share of the mean power, which bounds the weights.
MIN_RELATIVE_NOISE = 1e-7
# The same for spikes on a grid, where exact data can be fitted down to rounding.
_MIN_RELATIVE_NOISE_ON_GRID = 1e-16
# The variance's five coefficients are fitted to at most so many rows. More are steadier but slower.
_NOISE_ROWS = 4000
# The range of the envelope's logarithm, relative to the largest power, which prevents overflow.
_LOG_ENVELOPE_RANGE = (-60.0, 20.0)
# The same for the contrast.
_LOG_CONTRAST_RANGE = (-30.0, 3.0)
# The cached properties that do not depend on the noise, and so outlast a refit of it.
_NOISE_FREE_PROPERTIES = (
    "waves",
    "field",
    "envelope",
    "contrast",
    "background",
    "fringes",
    "predicted",
    "mean",
    "residual",
)


@dataclass(frozen=True, eq=False)
class Model:
    """Sources, smooth terms and noise, for one spectrum. Its length is its number of sources.

    The array properties have one entry for each of the data's m rows, in working units. An absent
    background or contrast is a scalar.

    Attributes
    ----------
    data : WorkingSpectrum
        What is to be explained.
    positions : ndarray
        Shape (k, d), in cells.
    values : ndarray
        Shape (k,), real or complex.
    terms : dict of str to Term
        The smooth terms, in the order of `TERMS`.
    noise : ndarray
        The weights of five kinds of variance, on top of any stated errors: read noise (or the
        stated errors again), photon noise, speckle, and two for what missing sources leave.
    is_lattice : bool
        Whether the sources are held equal in size and equally spaced.
    included : ndarray or bool
        The rows that count. The others have no weight.
    has_noise_law : bool
        Whether the noise may vary with the power. If not, it is white: of the first kind alone.
    """

    data: WorkingSpectrum
    positions: Array
    values: Array
    terms: dict[str, Term]
    noise: Array
    is_lattice: bool = False
    included: Array | bool = True
    has_noise_law: bool = True

    @classmethod
    def single(cls, data: WorkingSpectrum, pieces: int = 0) -> "Model":
        """Return a first guess with one source, and so with an envelope but no fringes.

        `pieces` is the envelope's level. Negative powers can show that the detector's zero is off,
        and then the model gets a constant background too.
        """
        low, middle = np.quantile(data.power, [0.02, 0.5])
        is_zero_off = low < 0 and len(data.waves.shape) == 1 and not data.is_even
        zero = low - 0.02 * (middle - low) if is_zero_off or middle < 0 else 0.0
        above = data.power - zero
        typical = float(np.mean(np.minimum(np.abs(above), np.quantile(np.abs(above), 0.99)))) or 1.0
        value = np.sqrt(typical / data.envelope.mean()) if data.envelope is not None else 1.0
        values = np.array([value], float if data.is_real else complex)
        floor = max(np.quantile(np.abs(above[above != 0]), 0.05) if above.any() else 1.0, 1e-20)
        first_levels = {"envelope": pieces, "background": int(zero != 0)}
        terms = {
            name: Term.zero(data, name, first_levels.get(name, 0), data.band) for name in TERMS
        }
        terms["envelope"] = terms["envelope"].near(np.log(np.maximum(above, floor)))
        terms["background"] = terms["background"].near(zero)
        noise = np.array([0 if data.variance is not None else floor**2, 0, 0, 0, 1.0])
        return cls(data, np.zeros((1, data.waves.f.shape[1])), values, terms, noise)

    @classmethod
    def plain(cls, data: WorkingSpectrum, pieces: int = FLAT) -> "Model":
        """Return a first guess with one source, white noise, and an envelope of this level."""
        terms = {name: Term.zero(data, name, 0, data.band) for name in TERMS}
        sizes = np.abs(data.power) + data.rounding
        envelope = Term.zero(data, "envelope", pieces, data.band).near(np.log(sizes), sizes)
        terms["envelope"] = envelope.at(
            envelope.coefficients * (np.arange(len(envelope.coefficients)) > 0)
        )
        values = np.ones(1, float if data.is_real else complex)
        unit = cls(data, np.zeros((1, data.waves.f.shape[1])), values, terms, np.zeros(5))
        return replace(
            unit, values=values * np.sqrt(sizes.sum() / unit.mean.sum())
        ).with_white_noise()

    def __len__(self) -> int:
        return len(self.values)

    def level(self, name: str) -> int:
        """Return the level of the smooth term `name`; at 0 all but the envelope are absent."""
        return self.terms[name].level

    def with_sources(self, positions: Array, values: Array, is_lattice: bool = False) -> "Model":
        """Return the model with other sources, their values scaled to keep the mean power."""
        values = values * np.sqrt(energy(self.values) / (energy(values) or 1.0))
        return replace(self, positions=positions, values=values, is_lattice=is_lattice)

    def with_only(self, kept: Array) -> "Model":
        """Return the model with the sources that the mask or indices `kept` select, unscaled."""
        return replace(
            self, positions=self.positions[kept], values=self.values[kept], is_lattice=False
        )

    def with_term(self, name: str, level: int, target: Array | float | None = None) -> "Model":
        """Return the model with the smooth term `name` at this `level`.

        The term's curve comes as near as it can to `target`, given for each row, or else to its
        present curve. An estimated envelope makes up for a change of the background.
        """
        old, on_fringes = self.terms[name], name in ("contrast", "warp")
        band = self.band if on_fringes and not old.level else old.band
        term = old if level == old.level else Term.zero(self.data, name, level, band)
        term = term.near(
            old.curve if target is None else target,
            self.information + 1e-300 if on_fringes else 1.0,
        )
        terms = self.terms | {name: term}
        has_moved = np.max(np.abs(term.curve - old.curve)) > self.data.rounding
        if name == "background" and has_moved and self.data.envelope is None:
            envelope = np.maximum(
                (self.mean - term.curve) / energy(self.values), 1e-3 * self.envelope
            )
            terms["envelope"] = terms["envelope"].near(np.log(envelope))
        return replace(self, terms=terms)

    def on(self, data: WorkingSpectrum) -> "Model":
        """Return the same model on other rows of the same spectrum, in the same units."""
        terms = {
            name: Term.zero(data, name, term.level, term.band).at(term.coefficients)
            for name, term in self.terms.items()
        }
        return self if data is self.data else replace(self, data=data, terms=terms, included=True)

    def with_white_noise(self) -> "Model":
        """Return the model with the white noise that its residual shows, outliers included."""
        data, noise = self.data, np.zeros(5)
        unit = (1 if data.variance is None else data.variance) / data.repeats
        level = np.sum(self.residual**2 / unit) / max(len(data) - self.unknowns, 1)
        noise[0] = max(level - (data.variance is not None), 0)
        return self._with_noise(noise, has_noise_law=False)

    def with_noise_refitted(self) -> "Model":
        """Return the model with its `noise` moved towards what the residual shows.

        This is one step of a robust, non-negative regression of the squared residuals on the five
        kinds of variance.
        """
        rows = slice(None, None, len(self.data) // _NOISE_ROWS + 1)
        robust, variance = np.sqrt(self.robust_weights[rows]), self.variance[rows]
        terms = self._variance_terms(rows) * (robust / variance)[:, None]
        terms[:, 1:] *= self.has_noise_law
        norms = np.linalg.norm(terms, axis=0) + 1e-150
        freedom = max(1 - self.unknowns / len(self.data), 0.25)
        squares = (
            robust * (self.residual[rows] ** 2 / freedom - self._stated_variance(rows)) / variance
        )
        noise = optimize.nnls(terms / norms, squares, maxiter=200)[0] / norms
        # A full step overshoots where the terms are alike, and can drop the variance to nothing.
        noise = 0.9 * noise + 0.1 * self.noise * np.clip(np.mean(squares * robust), 0, 1)
        return self._with_noise(noise, self.has_noise_law)

    def _with_noise(self, noise: Array, has_noise_law: bool) -> "Model":
        fresh = replace(self, noise=noise, has_noise_law=has_noise_law)
        vars(fresh).update({name: getattr(self, name) for name in _NOISE_FREE_PROPERTIES})
        return fresh

    @cached_property
    def waves(self) -> Waves:
        """The Fourier sums at the data's frequencies, moved by the warp if there is one."""
        waves, warp = self.data.waves, self.terms["warp"]
        return Waves(waves.f + np.c_[warp.curve], waves.shape) if warp.level else waves

    @cached_property
    def field(self) -> Array:
        """F, the sources' complex amplitude."""
        return self.waves.field(self.positions, self.values)

    @cached_property
    def envelope(self) -> Array:
        """The envelope that the user gave, or else the estimated one."""
        if self.data.envelope is not None:
            return self.data.envelope
        return np.exp(np.clip(self.terms["envelope"].curve, *_LOG_ENVELOPE_RANGE))

    @cached_property
    def contrast(self) -> Array:
        """The factor by which the fringes are fainter than those of ideal sources."""
        return np.exp(np.clip(self.terms["contrast"].curve, *_LOG_CONTRAST_RANGE))

    @cached_property
    def background(self) -> Array | float:
        """The power that is added to that of the sources."""
        return self.terms["background"].curve

    @cached_property
    def mean(self) -> Array:
        """The power without its fringes."""
        return self.envelope * energy(self.values) + self.background

    @cached_property
    def fringes(self) -> Array:
        """The part of the power that comes from interference between the sources."""
        return self.envelope * self.contrast * (squared(self.field) - energy(self.values))

    @cached_property
    def predicted(self) -> Array:
        """The power that the model expects."""
        return self.mean + self.fringes

    @cached_property
    def residual(self) -> Array:
        """The measured power minus the predicted one."""
        return self.data.power - self.predicted

    @cached_property
    def variance(self) -> Array:
        """The variance of each row: stated errors, fitted noise and a floor."""
        finest = _MIN_RELATIVE_NOISE_ON_GRID if self.data.on_grid else MIN_RELATIVE_NOISE
        floor = finest**2 * (self.mean**2 + np.mean(self.mean) ** 2) + 1e-60
        floor = floor if self.has_noise_law else np.full_like(floor, self.data.rounding**2)
        return (
            self._stated_variance(slice(None))
            + self._variance_terms(slice(None)) @ self.noise
            + floor
        )

    @cached_property
    def deviations(self) -> Array:
        """The residual in standard deviations."""
        return self.residual / np.sqrt(self.variance)

    @cached_property
    def robust_weights(self) -> Array:
        """Near 1 for a row that fits, falling to 0 for an outlier or a row that is left out."""
        return self.included / (1 + ((self.deviations / _OUTLIER_DEVIATIONS) ** 2) ** 2)

    @cached_property
    def weights(self) -> Array:
        """The weights of the least-squares fit."""
        return self.robust_weights / self.variance

    @cached_property
    def even_weights(self) -> Array:
        """Weights that do not follow the fringes, and so hide no misfit under the bright ones."""
        variance = (
            self._stated_variance(slice(None))
            + self._variance_terms(slice(None), self.mean) @ self.noise
        )
        return np.sqrt(self.robust_weights) / (variance + 1e-14 * np.mean(self.mean) ** 2 + 1e-60)

    @cached_property
    def information(self) -> Array:
        """How much each row says about fringes: its weight times their squared scale."""
        return self.weights * (self.envelope * self.contrast) ** 2

    @cached_property
    def band(self) -> tuple[float, float]:
        """The middle and half width of a uniform band that has the spread of `information`."""
        shares = self.information / (self.information.sum() or 1.0)
        middle = shares @ self.data.along
        return float(middle), float(np.sqrt(3 * shares @ (self.data.along - middle) ** 2)) + 1e-12

    @cached_property
    def offsets_in_fringes(self) -> Array:
        """The (k, k, d) offsets between the sources, in fringes across the whole band."""
        return self.data.waves.wrapped(self.positions[:, None] - self.positions) * self.data.widths

    @property
    def unknowns(self) -> int:
        """The number of free parameters, without the common shift, phase and scale, or noise."""
        per_source = self.positions.shape[1] * (not self.data.on_grid) + (
            1 if self.data.is_real else 2
        )
        of_sources = per_source - 1 if self.is_lattice else (len(self) - 1) * per_source
        # The fit holds a pair's mean contrast still, so that is no unknown.
        is_contrast_held = len(self) <= 2 and self.level("contrast") > 0
        return (
            of_sources
            - is_contrast_held
            + sum(len(term.coefficients) for term in self.terms.values())
        )

    @cached_property
    def misfit(self) -> float:
        """Minus twice the log-likelihood, in which an outlier costs only so much."""
        bounded = _OUTLIER_DEVIATIONS**2 * np.arctan((self.deviations / _OUTLIER_DEVIATIONS) ** 2)
        return float(np.sum(self.included * (bounded + np.log(self.variance))))

    @cached_property
    def signal_to_noise(self) -> float:
        """The variance of the predicted power, with each row in units of its own noise."""
        variation = self.predicted - self.weights @ self.predicted / (self.weights.sum() or 1.0)
        return float(self.weights @ variation**2 / len(self.data))

    @cached_property
    def is_exact(self) -> bool:
        """Whether the model fits the data down to its rounding."""
        return bool(np.mean(self.residual**2) < self.data.rounding**2)

    @property
    def has_mixed_signs(self) -> bool:
        """Whether the values are real, and some are positive and others negative."""
        return bool(self.data.is_real and self.values.min() < 0 < self.values.max())

    @property
    def has_fitted_envelope(self) -> bool:
        """Whether the envelope is neither given nor flat."""
        return self.data.envelope is None and self.level("envelope") != FLAT

    @property
    def is_rigid(self) -> bool:
        """Whether it has white noise, and no term but a constant background and a Gaussian."""
        has_terms = self.level("envelope") > 0 or self.level("contrast") or self.level("warp")
        return not (has_terms or self.has_noise_law or self.level("background") > 1)

    @property
    def is_plain(self) -> bool:
        """Whether the model is rigid, and its envelope is flat or given."""
        return self.is_rigid and not self.has_fitted_envelope

    @property
    def bic(self) -> float:
        """Schwarz's criterion, which holds if the residuals are independent."""
        return self.misfit + self.unknowns * np.log(len(self.data))

    @property
    def reduced_chi_square(self) -> float:
        """Chi-square per degree of freedom, against the stated errors or else the fitted noise."""
        variance = (
            self.variance if self.data.variance is None else self._stated_variance(slice(None))
        )
        return float(np.sum(self.residual**2 / variance) / max(len(self.data) - self.unknowns, 1))

    def _stated_variance(self, rows: slice) -> Array | float:
        """Return the variance of these rows from the user's errors, or 0 if there are none."""
        data = self.data
        return 0.0 if data.variance is None else data.variance[rows] / data.repeats[rows]

    def _variance_terms(self, rows: slice, power: Array | None = None) -> Array:
        """Return the five kinds of variance as columns, at `power` or else the predicted power."""
        zero = min(np.min(self.background), 0)  # light is never negative
        mean, each = np.abs(self.mean[rows] - zero), 1 / self.data.repeats[rows]
        level = (
            np.abs((self.predicted if power is None else power)[rows] - zero)
            + _DARKEST_SHARE * mean
        )
        base = each if self.data.variance is None else self._stated_variance(rows)
        return np.array([base, level * each, level**2, level * mean, mean**2]).T
