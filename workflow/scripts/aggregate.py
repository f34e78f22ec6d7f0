from sparsephase.formats.files import write_text
from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.summary import aggregate, unfinished_curves

log_to(snakemake.log[0])
aggregate(snakemake.input, *snakemake.output, snakemake.params.published)
write_text(snakemake.log.unfinished, "\n".join(unfinished_curves(snakemake.output.trials)))
