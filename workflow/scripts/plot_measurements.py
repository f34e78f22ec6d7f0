"""The rule `plot_measurements`: run `locate` on the real measurements, for Figure 24."""

from sparsephase.study.figures.measurements import render_measurements
from sparsephase.study.running.jobs import log_to

log_to(snakemake.log[0])
*pictures, table = snakemake.output
render_measurements(snakemake.config["public_data"], snakemake.params.measurements, pictures, table)
