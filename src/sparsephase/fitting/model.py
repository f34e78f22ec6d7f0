"""One explanation of a spectrum, and what follows from it.

    F(f) = sum_j value_j exp(-2πi (f + warp(f))·position_j)        S = sum_j |value_j|²
    power = envelope (S + contrast (|F|² - S)) + background + noise

Of the four smooth terms, each but the envelope is absent until the data asks for it.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize

from ..numerics.arrays import Array, energy
from ..numerics.lags import squared
from ..numerics.waves import Waves
from .smooth_terms import TERMS, Term
from .working_spectrum import WorkingSpectrum

# Deviations at which a bin loses half its weight: lower rejects more hot pixels, and more of the
# long tail of speckle.
_OUTLIER = 6.0
# A dark fringe is never known to be darker than this share of the mean, nor trusted as such.
_DARKEST = 0.02
# No data is taken to be more exact than this beside the mean power: off the grid, and on it.
_FINEST = (1e-7, 1e-16)
# Rows that the five coefficients of the variance are fitted to.
_NOISE_ROWS = 4000
# The ranges of the logarithms of the envelope, beside the largest power, and of the contrast.
_LOG_ENVELOPE, _LOG_CONTRAST = (-60.0, 20.0), (-30.0, 3.0)
_PREDICTION = "waves field envelope contrast background fringes predicted mean residual"


@dataclass(frozen=True, eq=False)
class Model:
    """`noise` weighs the terms of the variance that come on top of any stated errors: read noise or
    those errors again, photon counts, speckle, and two for what missing sources leave.

    The sources of a `is_lattice` model are equal and equally spaced. Rows that are not `included`
    have no weight.
    """

    data: WorkingSpectrum
    positions: Array
    values: Array
    terms: dict[str, Term]
    noise: Array
    is_lattice: bool = False
    included: Array | bool = True

    @classmethod
    def single(cls, data: WorkingSpectrum, pieces: int = 0) -> "Model":
        """One source: a first guess at the envelope alone, above a zero that may be off."""
        low, middle = np.quantile(data.power, [0.02, 0.5])
        is_off = low < 0 and len(data.waves.shape) == 1 and not data.is_even
        zero = low - 0.02 * (middle - low) if is_off or middle < 0 else 0.0
        above = data.power - zero
        typical = float(np.mean(np.minimum(np.abs(above), np.quantile(np.abs(above), 0.99)))) or 1.0
        value = np.sqrt(typical / data.envelope.mean()) if data.envelope is not None else 1.0
        values = np.array([value], float if data.is_real else complex)
        floor = max(np.quantile(np.abs(above[above != 0]), 0.05) if above.any() else 1.0, 1e-20)
        chosen = {"envelope": pieces, "background": int(zero != 0)}
        terms = {name: Term.zero(data, name, chosen.get(name, 0), data.band) for name in TERMS}
        terms["envelope"] = terms["envelope"].near(np.log(np.maximum(above, floor)))
        terms["background"] = terms["background"].near(zero)
        noise = np.array([0 if data.variance is not None else floor**2, 0, 0, 0, 1.0])
        return cls(data, np.zeros((1, data.waves.f.shape[1])), values, terms, noise)

    def __len__(self) -> int:
        return len(self.values)

    def level(self, name: str) -> int:
        return self.terms[name].level

    def with_sources(self, positions: Array, values: Array, is_lattice: bool = False) -> "Model":
        """Other sources under the same mean power."""
        values = values * np.sqrt(energy(self.values) / (energy(values) or 1.0))
        return replace(self, positions=positions, values=values, is_lattice=is_lattice)

    def with_only(self, kept: Array) -> "Model":
        return replace(
            self, positions=self.positions[kept], values=self.values[kept], is_lattice=False
        )

    def with_term(self, name: str, level: int, target: Array | float | None = None) -> "Model":
        """This term at another level, near `target` or else near what it is.

        The envelope makes up for a change of the background.
        """
        old, on_fringes = self.terms[name], name in ("contrast", "warp")
        band = self.band if on_fringes and not old.level else old.band
        term = old if level == old.level else Term.zero(self.data, name, level, band)
        term = term.near(
            old.curve if target is None else target,
            self.information + 1e-300 if on_fringes else 1.0,
        )
        terms = self.terms | {name: term}
        if name == "background" and self.data.envelope is None:
            envelope = np.maximum(
                (self.mean - term.curve) / energy(self.values), 1e-3 * self.envelope
            )
            terms["envelope"] = terms["envelope"].near(np.log(envelope))
        return replace(self, terms=terms)

    def on(self, data: WorkingSpectrum) -> "Model":
        """The same model on other rows of the same spectrum."""
        terms = {
            name: Term.zero(data, name, term.level, term.band).at(term.coefficients)
            for name, term in self.terms.items()
        }
        return self if data is self.data else replace(self, data=data, terms=terms, included=True)

    def with_noise_refitted(self) -> "Model":
        """One step of a robust regression of the squared residuals on the variance's terms."""
        rows = slice(None, None, len(self.data) // _NOISE_ROWS + 1)
        robust, variance = np.sqrt(self.robust_weights[rows]), self.variance[rows]
        terms = self._variance_terms(rows) * (robust / variance)[:, None]
        norms = np.linalg.norm(terms, axis=0) + 1e-150
        freedom = max(1 - self.unknowns / len(self.data), 0.25)
        squares = robust * (self.residual[rows] ** 2 / freedom - self._stated(rows)) / variance
        noise = optimize.nnls(terms / norms, squares, maxiter=200)[0] / norms
        # A full step overshoots where the terms are alike, and can drop the variance to nothing.
        noise = 0.9 * noise + 0.1 * self.noise * np.clip(np.mean(squares * robust), 0, 1)
        fresh = replace(self, noise=noise)
        vars(fresh).update({name: getattr(self, name) for name in _PREDICTION.split()})
        return fresh

    @cached_property
    def waves(self) -> Waves:
        waves, warp = self.data.waves, self.terms["warp"]
        return Waves(waves.f + np.c_[warp.curve], waves.shape) if warp.level else waves

    @cached_property
    def field(self) -> Array:
        return self.waves.field(self.positions, self.values)

    @cached_property
    def envelope(self) -> Array:
        if self.data.envelope is not None:
            return self.data.envelope
        return np.exp(np.clip(self.terms["envelope"].curve, *_LOG_ENVELOPE))

    @cached_property
    def contrast(self) -> Array:
        return np.exp(np.clip(self.terms["contrast"].curve, *_LOG_CONTRAST))

    @cached_property
    def background(self) -> Array | float:
        return self.terms["background"].curve

    @cached_property
    def mean(self) -> Array:
        """The power without its fringes."""
        return self.envelope * energy(self.values) + self.background

    @cached_property
    def fringes(self) -> Array:
        return self.envelope * self.contrast * (squared(self.field) - energy(self.values))

    @cached_property
    def predicted(self) -> Array:
        return self.mean + self.fringes

    @cached_property
    def residual(self) -> Array:
        return self.data.power - self.predicted

    @cached_property
    def variance(self) -> Array:
        floor = _FINEST[self.data.on_grid] ** 2 * (self.mean**2 + np.mean(self.mean) ** 2) + 1e-60
        return self._stated(slice(None)) + self._variance_terms(slice(None)) @ self.noise + floor

    @cached_property
    def deviations(self) -> Array:
        return self.residual / np.sqrt(self.variance)

    @cached_property
    def robust_weights(self) -> Array:
        return self.included / (1 + ((self.deviations / _OUTLIER) ** 2) ** 2)

    @cached_property
    def weights(self) -> Array:
        return self.robust_weights / self.variance

    @cached_property
    def even_weights(self) -> Array:
        """Weights that do not follow the fringes, and so hide no misfit under the bright ones."""
        variance = (
            self._stated(slice(None)) + self._variance_terms(slice(None), self.mean) @ self.noise
        )
        return np.sqrt(self.robust_weights) / (variance + 1e-14 * np.mean(self.mean) ** 2 + 1e-60)

    @cached_property
    def information(self) -> Array:
        """What each row says about fringes."""
        return self.weights * (self.envelope * self.contrast) ** 2

    @cached_property
    def band(self) -> tuple[float, float]:
        """The middle and the half width of an even band that says as much."""
        shares = self.information / (self.information.sum() or 1.0)
        middle = shares @ self.data.along
        return float(middle), float(np.sqrt(3 * shares @ (self.data.along - middle) ** 2)) + 1e-12

    @property
    def unknowns(self) -> int:
        each = self.positions.shape[1] * (not self.data.on_grid) + (1 if self.data.is_real else 2)
        of_sources = each - 1 if self.is_lattice else (len(self) - 1) * each
        is_idle = len(self) <= 2 and self.level("contrast") > 0  # a pair has no mean contrast
        return of_sources - is_idle + sum(len(term.coefficients) for term in self.terms.values())

    @cached_property
    def misfit(self) -> float:
        """Minus twice the log-likelihood, in which an outlier costs only so much."""
        bounded = _OUTLIER**2 * np.arctan((self.deviations / _OUTLIER) ** 2)
        return float(np.sum(self.included * (bounded + np.log(self.variance))))

    @property
    def bic(self) -> float:
        """Schwarz's criterion, which holds if the residuals are independent."""
        return self.misfit + self.unknowns * np.log(len(self.data))

    @property
    def reduced_chi_square(self) -> float:
        """Against the stated errors, or else against the fitted noise."""
        variance = self.variance if self.data.variance is None else self._stated(slice(None))
        return float(np.sum(self.residual**2 / variance) / max(len(self.data) - self.unknowns, 1))

    def _stated(self, rows: slice) -> Array | float:
        data = self.data
        return 0.0 if data.variance is None else data.variance[rows] / data.repeats[rows]

    def _variance_terms(self, rows: slice, power: Array | None = None) -> Array:
        zero = min(np.min(self.background), 0)  # light is never negative
        mean, each = np.abs(self.mean[rows] - zero), 1 / self.data.repeats[rows]
        level = np.abs((self.predicted if power is None else power)[rows] - zero) + _DARKEST * mean
        base = each if self.data.variance is None else self._stated(rows)
        return np.array([base, level * each, level**2, level * mean, mean**2]).T
