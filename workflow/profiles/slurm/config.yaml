# SLURM, through Snakemake's executor plugin. Rules ask for their own memory and time, and double
# both on each retry. docs/cluster.md says more.
executor: slurm
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
nolock: true
rerun-incomplete: true
keep-going: true
scheduler: greedy

# Yours to set, here or with --default-resources:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
