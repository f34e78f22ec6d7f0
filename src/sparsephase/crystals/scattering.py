"""Form factors: what one atom of each element scatters, for X-rays, electrons or neutrons.

The numbers come from gemmi's tables. `refinement` builds its structure factors from them.
"""

import gemmi
import numpy as np

from ..numerics.arrays import Array

# The table of f' and f'' ends at uranium, whose values are the best guess for what lies beyond.
_MAX_ANOMALOUS_NUMBER = 92


def element_of(number: int) -> gemmi.Element:
    """Return the element with this atomic number, or deuterium for 0.

    Deuterium has a number of its own because neutrons tell it from hydrogen.
    """
    return gemmi.Element(int(number) or "D")


def form_factor(number: int, s2: Array, radiation: str, wavelength: float | None) -> Array:
    """Return the form factor of an atom at rest, at each 1/d² in `s2`, which is in Å⁻².

    For X-rays it is in electrons, and complex: f0 + f' + i f''. The last two are 0 without a
    `wavelength`, which is in ångström. For "electron" and "neutron" radiation it is real.

    Raises ValueError if the tables lack the element.
    """
    element = element_of(number)
    if radiation == "neutron":  # a nucleus is a point, and scatters alike at every angle
        return np.full(len(s2), element.neutron92.get_coefs()[0])
    table = element.it92 if radiation == "x-ray" else element.c4322
    if table is None:
        raise ValueError(f"no form factor is known for {element.name}")
    # A table lists the heights of some Gaussians, then their widths, and for X-rays a constant.
    coefficients = table.get_coefs()
    heights, widths = np.reshape(coefficients[: len(coefficients) // 2 * 2], (2, -1))
    form = np.exp(-np.outer(s2, widths) / 4) @ heights
    if radiation != "x-ray":
        return form
    real, imaginary = 0.0, 0.0
    if wavelength:
        tabulated = min(int(number), _MAX_ANOMALOUS_NUMBER)
        real, imaginary = gemmi.cromer_liberman(tabulated, gemmi.hc / wavelength)
    return form + coefficients[-1] + real + 1j * imaginary
