"""The rule `generate_instances`: draw the instances that one experiment's plan needs."""

from sparsephase.study.running.jobs import log_to
from sparsephase.study.trials.instance_files import write_instances

log_to(snakemake.log[0])
recipes = [curve.recipe for curve in snakemake.params.experiment.curves]
write_instances(snakemake.params.plan, recipes, snakemake.output[0])
