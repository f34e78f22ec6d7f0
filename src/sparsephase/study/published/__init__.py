"""The published results, which come with the repository in results/paper.

record.py
    Read their provenance and their trials, and match those to the trials of a config.
reuse.py
    The config key `reuse`: take published trials instead of computing them.
checksums.py
    Tell whether the published figures and tables are still those that were written.
destination.py
    Decide whether a run may replace them, or must write beside them.
"""
