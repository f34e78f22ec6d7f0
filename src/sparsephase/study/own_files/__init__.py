"""The workflow's target `own_data`: solve each of a user's own files as a job of its own.

The modules, in reading order:

- `sample_sheet`: reads the sheet that lists the files, while the workflow is being planned.
- `solving`: solves one row's file, and gathers all rows' outcomes into `own_data.csv`.
"""
