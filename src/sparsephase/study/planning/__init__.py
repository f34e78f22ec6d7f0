"""Turn the config into jobs. workflow/rules/plan.smk calls this folder before any job runs.

config_files.py, config_model.py
    Read and merge config files, and the type of each key.
config.py
    Load the config with those two, and validate it.
experiment_checks.py
    The part of that validation that looks into one experiment's trials.
figure_checks.py
    Check that an experiment's figure can be drawn.
experiments.py
    Build each experiment from the config: its curves, their recipes and their points.
standard_set.py
    The config with which `sparsephase compare` enters a user's method in the standard set.
plan.py
    Divide an experiment's trials into chunks, and estimate the time and memory of each.

trials/chunks.py then runs the chunks.
"""
