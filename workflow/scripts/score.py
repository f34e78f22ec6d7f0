from sparsephase.study.jobs.logs import log_to
from sparsephase.study.planning.experiments import experiment
from sparsephase.study.tables.scores import write_scores

log_to(snakemake.log[0])
chosen = experiment(snakemake.config, snakemake.wildcards.experiment)
write_scores(chosen, snakemake.input.instances, snakemake.input.chunks, snakemake.output[0])
