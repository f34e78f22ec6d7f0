"""Carry a model over from one reading of a spectrum to another, whose units may differ."""

from dataclasses import replace

import numpy as np

from ...fitting.model import Model
from ...fitting.working_spectrum import WorkingSpectrum
from ...numerics.arrays import Array


def read_as(model: Model, data: WorkingSpectrum) -> Model:
    """Carry a model, with its smooth terms, over to another reading of the same bins. No fit."""
    old = model.data
    if data is old:
        return model
    positions, values = sources_in(model, data)
    old_row = np.empty(len(data), int)
    old_row[data.rows] = old.rows
    new = Model.single(data)
    for name in ("background", "envelope", "contrast", "warp"):
        curve = np.broadcast_to(model.terms[name].curve, len(old))[old_row]
        if name == "warp":  # a frequency, in cycles a cell
            curve = curve * data.cell.max() / old.cell.max()
            new = replace(new, noise=model.noise, positions=positions, values=values)
        new = new.with_term(name, model.level(name), curve)
    return replace(new, is_lattice=model.is_lattice, has_noise_law=model.has_noise_law)


def sources_in(model: Model, data: WorkingSpectrum) -> tuple[Array, Array]:
    """Return a model's positions and values in the units of the reading `data`, real if that is."""
    old, live = model.data, data.cell > 0
    places = old.waves.wrapped(model.positions - model.positions[0]) * old.cell[live]
    values = model.values * np.exp(2j * np.pi * places @ (old.origin - data.origin)[live])
    if data.is_real:
        # Real values under a global phase have squares that all share twice that phase.
        turned_back = values * np.sign(values @ values).conj() ** 0.5
        values = np.where(turned_back.real < 0, -1, 1) * np.abs(values)
    return places / data.cell[live], values
