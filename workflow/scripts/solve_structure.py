"""The rule `solve_structure`: solve one crystal of the config, and grade the result."""

from sparsephase.study.public_data.structures import solve_entry
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
folder = snakemake.config.get("public_data") or "."
solve_entry(folder, snakemake.params.entry, snakemake.params.seed, snakemake.output[0])
