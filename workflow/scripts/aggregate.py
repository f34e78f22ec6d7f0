"""The rules `aggregate` and `aggregate_reproduction`: from scores to the three tables of a run.

It also writes the list of unfinished trials that is shown when the run ends.
"""

from sparsephase.formats.files import write_text
from sparsephase.study.running.jobs import log_to
from sparsephase.study.tables.summary import aggregate, unfinished_curves

log_to(snakemake.log[0])
trials, summary, examples = snakemake.output
params = snakemake.params
aggregate([*snakemake.input, *params.kept.values()], trials, summary, examples, params.published)
write_text(snakemake.log.unfinished, "\n".join(unfinished_curves(trials, *params.folders)))
