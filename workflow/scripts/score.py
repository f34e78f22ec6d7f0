"""The rule `score`: turn one experiment's stored estimates into a row for each trial."""

from sparsephase.study.published.reuse import reused_trials
from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.trials.points import use_public_data

log_to(snakemake.log[0])
# A public crystal has no known answer, and is scored against its file.
use_public_data(snakemake.config.get("public_data"))
params = snakemake.params
instances, chunks = snakemake.input.instances, snakemake.input.chunks
reused = reused_trials(snakemake.config, params.experiment)
path, choices = snakemake.output[0], snakemake.input.choices
write_scores(params.experiment, instances, chunks, path, reused, params.logs, params.label, choices)
