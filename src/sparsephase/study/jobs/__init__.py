"""What a Snakemake job needs around its work: a lock, a log, a notebook kernel."""
