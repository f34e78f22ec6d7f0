# What a user is told before and after a run. The progress bar in between is that of the logger
# plugin in src/, which the workstation's profile names.

# Rough seconds of the jobs that run no trial, and of what any job costs.
SECONDS_OF_RULE = {
    "plot": 0.7,
    "notebook": 2,
    "solve_structure": 2,
    "plot_measurements": 60,
}
SECONDS_OF_ANY_JOB = 0.3
# A chunk's estimate is meant for reserving time, and its trials mostly take this share of it.
USUAL_SHARE_OF_ESTIMATE = 0.5


def seconds_and_trials(job):
    """Return the estimated seconds of a job, and the number of its trials."""
    if not job.rule.name.startswith("run_"):
        return SECONDS_OF_RULE.get(job.rule.name, SECONDS_OF_ANY_JOB), 0
    chunk = chunk_of_job(job.params.method, job.wildcards)
    if not chunk:
        return SECONDS_OF_ANY_JOB, 0
    seconds = USUAL_SHARE_OF_ESTIMATE * chunk_seconds(chunk)
    return SECONDS_OF_ANY_JOB + seconds, len(list(trials_of(chunk)))


def tell(text, **facts):
    """Log a message that the progress bar's logger shows too."""
    logger.info(text, extra={"is_for_user": True, **facts})


def announce(logs):
    """Say how much there is to do, and give the progress bar the estimate of each job."""
    dag = workflow.dag
    jobs = {dag.jobid(job): seconds_and_trials(job) for job in dag.needrun_jobs()}
    seconds = {number: estimate for number, (estimate, _) in jobs.items()}
    cores = workflow.cores if workflow.local_exec else 1
    duration = duration_in_words(max(sum(seconds.values()) / cores, *seconds.values()))
    trials = sum(count for _, count in jobs.values())
    lines = [
        f"Running {trials:,} trials, in {len(jobs)} jobs: {duration} on "
        + (f"{cores} cores." if cores > 1 else "one core."),
        *(f"The full log is {os.path.relpath(path)}" for path in logs),
    ]
    tell("\n".join(lines), job_seconds=seconds, cores=cores)


def conclude():
    """Give the verdicts that this run has reached, and say where its results are."""
    listings = rules.claims.log.headlines, rules.claims_of_reproduction.log.headlines
    if PAPER_FIGURES and (verdicts := written_since(listings, START_TIME)):
        tell(f"The paper's figures, by the trials of the {SCALE} scale:\n{verdicts}")
        if SCALE != "paper":
            tell(
                "Few trials settle little. The published run has more: see the README."
            )
    made = {job.rule.name for job in workflow.dag.finished_jobs}
    if any(name.startswith("plot") for name in made):
        tell(f"The figures are in {PICTURES}/")
    if "article" in made:
        tell(f"The article is {rules.article.output}")
    if "tabulate" in made:
        tell(f"The tables are in {TABLES}/")
    print_destination_note()


onstart:
    # Only one run at a time may write to a scale's results.
    call_or_exit(hold_lock, on_disk(RESULTS))
    announce(log)
    if not workflow.local_exec:
        FORK_SERVER.close()


onsuccess:
    conclude()


# When the run ends, list the trials that did not finish. This uses `atexit`, since Snakemake
# ignores `onsuccess` in a module.
if workflow.is_main_process:
    SUMMARIES = (rules.aggregate, rules.aggregate_reproduction)
    atexit.register(
        print_unfinished_trials,
        [str(rule.log.unfinished) for rule in SUMMARIES],
        START_TIME,
    )
