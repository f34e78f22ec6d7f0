"""The rule `numbers`: name each number that the prose quotes from the published tables."""

from pathlib import Path

from sparsephase.study.article.numbers import write_numbers
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
tables, experiments = Path(snakemake.input[0]).parent, Path(snakemake.input.experiments)
write_numbers(tables, experiments, snakemake.output[0])
