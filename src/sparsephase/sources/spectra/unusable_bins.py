"""Find the bins that say nothing of the fringes: those that are emptied, or clipped.

`locating` treats them as unmeasured, so that no source is spent on fitting them.
"""

import numpy as np
from scipy.spatial import KDTree

from ...fitting.model import MIN_RELATIVE_NOISE
from ...fitting.working_spectrum import FEWEST_BINS, frequencies_of
from ...numerics.arrays import Array
from ...signals.spectrum import Spectrum

# A dark fringe is narrow. A bin is emptied only if this many of the nearest bins are dark too.
_NEIGHBOURS = 8
# Bins that tie at the maximum are clipped from this many. Two may be those at f and -f.
_MIN_CLIPPED_BINS = 3


def emptied_bins(spectrum: Spectrum) -> Array:
    """Return a mask, in the shape of the power, of the bins that an envelope has emptied.

    Under noise, such bins lose their weight by themselves. Without it, they would seem the most
    precise of all, though they hold nothing but rounding.
    """
    sizes = np.abs(spectrum.power[spectrum.measured])
    is_dark = sizes < MIN_RELATIVE_NOISE * sizes.mean()
    emptied = np.zeros(spectrum.power.shape, bool)
    # Zeros alone may be counts, and those are measurements. A given envelope tells them apart.
    is_blocked = spectrum.envelope is not None and not spectrum.envelope[spectrum.measured].all()
    if (sizes[is_dark].any() or is_blocked) and np.count_nonzero(~is_dark) >= FEWEST_BINS:
        f = frequencies_of(spectrum)
        f = f / (np.ptp(f, axis=0) + 1e-300)
        nearest = KDTree(f).query(f[is_dark], _NEIGHBOURS + 1)[1]
        is_dark[is_dark.copy()] = is_dark[nearest].all(axis=1)
        emptied[spectrum.measured] = is_dark
    return emptied


def clipped_bins(spectrum: Spectrum) -> Array:
    """Return a mask of the bins that tie at the maximum, if they are several but not most."""
    is_top = spectrum.power == np.nanmax(spectrum.power)
    others = spectrum.measured.sum() - is_top.sum()
    return is_top & (_MIN_CLIPPED_BINS <= is_top.sum() < others - FEWEST_BINS)
