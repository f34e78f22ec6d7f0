"""The first part of a trial: draw its true signal.

Each module has `draw(point, trial, rng)`, which `parts.draw` calls. It returns the support and the
values, and for a `SpikesPoint` also the shape, as `Instance` describes them.

spikes.py
    The paper's random spikes, on a line or in an image.
own.py
    Spikes from a user's own function or file.
hazards.py
    Signals that are meant to mislead `recover`.
sources.py
    Sources off the grid.
"""
