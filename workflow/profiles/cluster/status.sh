#!/usr/bin/env bash
# Print running, success or failed for the job $1. Without this, Snakemake would wait for ever for
# a job that the scheduler killed. It knows SLURM and PBS; for another scheduler, add a branch.

# Prints the state, or fails if the scheduler does not answer.
state() {
    if [[ $1 =~ ^[0-9]+(\;.*)?$ ]] && command -v squeue >/dev/null; then
        local job=${1%%;*} found
        found=$(squeue --noheader --states=all --format=%T --jobs="$job" 2>&1) ||
            [[ $found == *"Invalid job id"* ]] || return 1
        [[ $found =~ ^[A-Z_]+$ ]] || found=$(sacct -nXP -o State -j "$job" 2>/dev/null)
        case $found in
        PENDING | RUNNING | CONFIGURING | COMPLETING | SUSPENDED | REQUEUE* | RESIZING) echo running ;;
        COMPLETED | "") echo success ;; # a forgotten job is judged by its outputs
        *) echo failed ;;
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
