from sparsephase.study.jobs import log_to
from sparsephase.study.structures import solve_entry

log_to(snakemake.log[0])
folder, params = snakemake.config.get("public_data") or ".", snakemake.params
solve_entry(folder, params.entry, params.seed, snakemake.output[0])
