from sparsephase.study.public_data.structures import solve_entry
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
folder, params = snakemake.config.get("public_data") or ".", snakemake.params
solve_entry(folder, params.entry, params.seed, snakemake.output[0])
