"""The rule `generate_instances`: draw the instances that one experiment's plan needs."""

from sparsephase.study.running.jobs import log_to
from sparsephase.study.trials.chunks import write_instances

log_to(snakemake.log[0])
write_instances(snakemake.params.plan, snakemake.output[0])
