"""The rule `plot_structures`: gather the solved crystals into their table and Figure 28."""

from sparsephase.study.figures.structure_times import render_structures
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
*pictures, table = snakemake.output
render_structures(snakemake.params.entries, snakemake.input, pictures, table)
