"""Elements from the density that each atom holds, and R1 for the result."""

import gemmi
import numpy as np

from ..numerics.arrays import Array
from ..signals.reflections import Formula
from .atoms import Atoms
from .maps import density_at, structure_factors
from .normalisation import Data
from .phasing import VOLUME_AN_ATOM
from .sites import images

# The radius in ångström within which the density is summed, as in SHELXT.
_RADIUS = 0.7
# Without a formula: the atom at this quantile has about this atomic number, as those that move
# little are the surest guide; and the elements that are commonest.
_QUANTILE, _TYPICAL = 0.85, 7.3
_COMMON = (6, 7, 8, 9, 16, 17, 26, 29, 35, 42, 47, 53, 60, 78)
# The most by which that atom's logarithm exceeds the median; beyond it, heavy atoms are many.
_SPREAD = 0.35
# What it costs, beside a squared error in the logarithm of a density, to miss an element's count.
_MISCOUNT = 0.05


def densities(data: Data, atoms: Atoms) -> Array:
    """The electrons around each atom, up to one factor."""
    x = 2 * np.pi * _RADIUS * np.sqrt(data.s2)
    sphere = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    terms = (
        data.e * np.sqrt(data.wilson / data.wilson.max()) * np.sign(atoms.factors) * sphere
    ).astype(np.complex64)
    sums = density_at(data.hkl, terms[None], atoms.positions @ data.to_primitive)[0]
    # The mean density is not measured. It is what the atoms hold, spread over the cell.
    sites = len(atoms.group.operations()) / atoms.orders
    share = 4 / 3 * np.pi * _RADIUS**3 / data.cell.volume
    mean = share * (sites @ sums) / max(0.8 - share * sites.sum(), 0.3)
    return np.maximum(sums + mean, 0.02 * sums.max())


def assign(data: Data, atoms: Atoms, electrons: Array, formula: Formula | None) -> Array:
    """Atomic numbers: each atom's nearest, at the scale that best suits densities and counts."""
    held, sites = np.log(electrons), len(atoms.group.operations()) / atoms.orders
    wanted = {gemmi.Element(name).atomic_number: n for name, n in (formula or {}).items() if n > 0}
    wanted.pop(1, None)
    if not wanted:
        usual = held[: int(data.cell.volume / VOLUME_AN_ATOM / sites.max() * 0.7) + 1]
        typical = min(np.quantile(usual, _QUANTILE), np.median(usual) + _SPREAD)
        numbers = np.array(_COMMON)
        return numbers[np.abs(held[:, None] - typical + np.log(_TYPICAL / numbers)).argmin(axis=1)]
    numbers, counts = np.array(sorted(wanted.items())).T
    shares = counts * numbers**2 / (counts @ numbers**2)

    scales = np.linspace(np.log(numbers[0] / 1.5), np.log(1.5 * numbers[-1]), 150) - held.max()
    logarithms = held + scales[:, None]
    nearest = (np.log(numbers[1:] * numbers[:-1]) / 2).searchsorted(logarithms)
    scattering = sites * np.exp(2 * (held - held.max()))
    scattering /= scattering.sum()
    misses = np.minimum((logarithms - np.log(numbers)[nearest]) ** 2, 0.25) @ scattering
    found = scattering @ (nearest[..., None] == np.arange(len(numbers)))
    costs = misses + _MISCOUNT * np.abs(found - shares).sum(axis=1)
    return numbers[nearest[costs.argmin()]].astype(int)


def r1(data: Data, atoms: Atoms, numbers: Array) -> float:
    """sum ||F_obs| - |F_calc|| / sum |F_obs| for these elements, all with the same displacement."""
    kinds = np.unique(numbers)
    every = images(atoms.group, atoms.positions)[:, : len(atoms.group.operations().sym_ops)]
    weights = np.repeat((numbers == kinds[:, None]) / atoms.orders, every.shape[1], axis=1)
    parts = structure_factors(data.hkl, every.reshape(-1, 3) @ data.to_primitive, weights)
    s2 = np.linspace(0, data.s2.max(), 40)
    forms = [[gemmi.Element(int(z)).it92.calculate_sf(each / 4) for each in s2] for z in kinds]
    calculated = np.abs(
        sum(part * np.interp(data.s2, s2, form) for part, form in zip(parts, forms, strict=True))
    )
    observed = np.sqrt(np.maximum(data.intensity, 0))
    shells = (9.99 * (data.s2 / data.s2.max()) ** 1.5).astype(int)
    middles, ours, theirs = (
        np.bincount(shells, each, 10) for each in (data.s2, calculated, observed)
    )
    held = (ours > 0) & (theirs > 0)
    middles = middles / np.bincount(shells, minlength=10).clip(1)
    line = np.polyfit(middles[held], np.log(theirs[held] / ours[held]), 1)
    return float(
        np.abs(observed - calculated * np.exp(np.polyval(line, data.s2))).sum() / observed.sum()
    )
