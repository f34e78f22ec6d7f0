"""The stage between trials and figures: stored estimates become the tables of a run.

The modules, in reading order:

- `scores`: compares each stored estimate with its instance, which gives a row for each trial.
- `summary`: gathers those rows into `trials.parquet`, and condenses them into `summary.csv`.
  It also has the functions that write any CSV table and read any stored one.
- `later_columns`: fills in what a table of an earlier release lacks.
- `earlier_runs`: tells which stored instances and scores are still current.
- `statistics`: the estimates and 95% intervals that the summary, the claims and the figures use.
- `paired`: the intervals for two curves that ran on the same signals.
- `tuning`: chooses a curve's tuned options, before its own trials run.
- `comparisons`: McNemar's test for each pair of curves, which gives `comparisons.csv`.
- `ranking`, `typesetting`: each experiment's table, and its form in LaTeX and in Markdown.
- `settings`, `labels`: the parts and the words of those tables, and of the figures.
- `claims`: lists the paper's statements, each with the readings that test it.
- `claim_measures`: computes each reading's number from the summary.
- `verdicts`: the rule that turns those numbers into a verdict.
- `claims_page`: writes the verdicts and their evidence to `claims.md`.
- `provenance`: records the code, the config and the machine, in `provenance.json`.
"""
