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
recipe.py
    The label of a trial, and the check that its files are those that the label names.
kinds.py, parts.py
    The four parts for each kind of point, and the functions that call them in turn.
own_code.py, own_imports.py
    Find the files that a user's function or command depends on, and import such a function.
plans.py, instance_files.py, chunks.py
    The form of a plan, the file of its instances, and the job that runs one of its chunks.
"""
