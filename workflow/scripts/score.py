import os

from sparsephase.study.jobs.logs import log_to
from sparsephase.study.planning.experiments import experiment
from sparsephase.study.tables.scores import write_scores

log_to(snakemake.log[0])
# A public crystal has no known answer, and is scored against its file.
os.environ["SPARSEPHASE_PUBLIC_DATA"] = snakemake.config.get("public_data") or "."
chosen = experiment(snakemake.config, snakemake.wildcards.experiment)
write_scores(chosen, snakemake.input.instances, snakemake.input.chunks, snakemake.output[0])
