from sparsephase.study.logs import log_to
from sparsephase.study.notebooks import execute

log_to(snakemake.log[0])
execute(snakemake.input.notebook, snakemake.params.scale, snakemake.output[0])
