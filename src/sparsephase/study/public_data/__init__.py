"""Other people's data: fetching it, and grading solved crystals against their published models.

The modules, in reading order:

- `fetching`: the command behind `make data`, which fills the folder of public data.
- `structures`: loads, solves and grades one crystal of the config, for Figure 28.
- `refined_models`: reads a published model, and compares a solved structure with it.

docs/public-data.md lists the files and their sources.
"""
