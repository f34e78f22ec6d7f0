# Any other scheduler. The commands below are for PBS: put in your own, with your account and queue.
# The submit command must print the job's id alone: under SLURM, use `sbatch --parsable`.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -N sparsephase -j oe -o logs
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
cluster-generic-status-cmd: status.sh
cluster-generic-cancel-cmd: qdel
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
nolock: true
rerun-incomplete: true
keep-going: true
scheduler: greedy
