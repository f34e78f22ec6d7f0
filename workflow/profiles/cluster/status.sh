#!/usr/bin/env bash
# Print running, success or failed for the job $1. Without this, Snakemake would wait for ever for
# a job that the scheduler killed. It knows SLURM and PBS; for another scheduler, add a branch.

# Prints the state, or fails if the scheduler does not answer.
state() {
    if [[ $1 =~ ^[0-9]+(\;.*)?$ ]] && command -v squeue >/dev/null; then
        local job=${1%%;*} found
        found=$(squeue --noheader --states=all --format=%T --jobs="$job" 2>&1) ||
            [[ $found == *"Invalid job id"* ]] || return 1
        # The state has a line to itself, and warnings may surround it.
        found=$(grep -m 1 -xE '[A-Z_]+' <<<"$found" || sacct -nXP -o State -j "$job" 2>/dev/null)
        case ${found%%[[:space:]]*} in
        COMPLETED | "") echo success ;; # a forgotten job is judged by its outputs
        BOOT_FAIL | CANCELLED | DEADLINE | FAILED | NODE_FAIL | OUT_OF_MEMORY | PREEMPTED | TIMEOUT)
            echo failed
            ;;
        *) echo running ;;
        esac
    else
        local report
        report=$(qstat -f -x "$1" 2>&1)
        [[ $report == *"job_state ="* ]] || report=$(qstat -f "$1" 2>&1)
        case $report in
        *"job_state = "[FC]*) grep -qiE 'exit_status = 0$' <<<"$report" && echo success || echo failed ;;
        *"job_state ="*) echo running ;;
        *"Unknown Job"* | *"has finished"*) echo success ;;
        *) return 1 ;;
        esac
    fi
}

state "$1" || echo running
