# A workstation.
cores: all
# The workflow holds a lock of its own, which a killed run cannot leave behind.
nolock: true
rerun-incomplete: true
keep-going: true
show-failed-logs: true
scheduler: greedy
# A progress bar. With --verbose, every job is listed.
logger: sparsephase
