"""Run trials. A trial has four parts, each in a folder of its own.

    signals/  ->  measurements/  ->  methods/  ->  scores/

A signal is drawn and measured, a method gets the measurement, and its answer is compared with the
signal. The first three parts run in a chunk's job. The scores come later, from tables/scores.py.

Each of these folders has a module for each kind of point: `spikes` on a grid, `hazards` that are
meant to mislead `recover`, and `sources` off the grid.

points.py
    The parameters of each kind of point.
instances.py
    The true signal of one trial, and the trial's random numbers.
parts.py
    Find the modules for a point, and call them in turn.
own_code.py
    Load a user's own functions, and find the files that those depend on.
chunks.py
    Store the instances of a plan, and run one of its chunks as a job.

Stored recipes name the modules and functions of the methods, so those names must not change.
"""
