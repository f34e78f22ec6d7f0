"""`make verify`: run a sample of the published trials again, and compare their outcomes.

It runs outside Snakemake, and changes no file. docs/verifying.md describes its use.

The modules, in reading order:

- `cases`: turns each published row into a case, which has an outcome and can be run again.
- `sampling`: chooses the cases that a budget of time affords.
- `comparison`: the two rules by which replayed cases agree with the published ones.
- `derived_tables`: checks that the summary and the claims follow from the published trials.
- `touched`: finds the other experiments that a difference concerns.
- `findings`: what was checked and what was not, and the closing words.
- `__main__`: the command, which calls the others and prints the result.
"""
