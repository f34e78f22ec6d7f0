"""One trial, in four parts that know nothing of each other's details.

    signals/  ->  measurements/  ->  methods/  ->  scores/

Each folder has a module for each kind of point in points.py: `spikes` on a grid, `hazards` that are
meant to mislead `recover`, and `sources` off the grid. parts.py joins them, and chunks.py runs many
trials as one job.
"""
