"""Turn the config into jobs. workflow/rules/plan.smk calls this folder before any job runs.

config.py
    Merge the config files with the user's keys, and validate the result.
experiment_checks.py
    The part of that validation that looks into one experiment.
experiments.py
    Build each experiment from the config: its curves, their recipes and their points.
fingerprint.py
    Digest the code behind a recipe, so that an edit of that code reruns its trials.
plan.py
    Divide an experiment's trials into chunks, and estimate the time and memory of each.

trials/chunks.py then runs the chunks.
"""
