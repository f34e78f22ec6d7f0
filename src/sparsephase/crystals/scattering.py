"""What one atom of each element scatters, for X-rays, electrons or neutrons: gemmi's tables."""

import gemmi
import numpy as np

from ..numerics.arrays import Array


def element_of(number: int) -> gemmi.Element:
    """Neutrons tell deuterium from hydrogen, so it has a number of its own: 0."""
    return gemmi.Element(int(number) or "D")


def form_factor(number: int, s2: Array, radiation: str, wavelength: float | None) -> Array:
    """At each 1/d². For X-rays it is complex, with the anomalous f' + i f''."""
    element = element_of(number)
    if radiation == "neutron":
        return np.full(len(s2), element.neutron92.get_coefs()[0])
    table = element.it92 if radiation == "x-ray" else element.c4322
    if table is None:
        raise ValueError(f"no form factor is known for {element.name}")
    terms = table.get_coefs()
    sizes, widths = np.reshape(terms[: len(terms) // 2 * 2], (2, -1))
    form = np.exp(-np.outer(s2, widths) / 4) @ sizes
    if radiation != "x-ray":
        return form
    # The table ends at uranium, which is the best guess for what lies beyond.
    energy = gemmi.hc / wavelength if wavelength else 0
    real, imaginary = gemmi.cromer_liberman(min(int(number), 92), energy) if energy else (0, 0)
    return form + terms[-1] + real + 1j * imaginary
