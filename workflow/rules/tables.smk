# The tables: from the chunks' stored estimates to scores, the summary, claims and provenance.


# Compare one experiment's estimates with its instances, which gives a row for each trial.
rule score:
    input:
        instances=f"{RESULTS}/instances/{{experiment}}.parquet",
        drawn=f"{RESULTS}/instances/{{experiment}}.done",
        chunks=chunk_files,
        choices=lambda wildcards: choices_of(wildcards.experiment),
    output:
        f"{RESULTS}/scores/{{experiment}}.parquet",
    log:
        f"{LOGS}/scores/{{experiment}}.log",
    priority: priority_of
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(1200),
        runtime=doubled_on_retry(20),
    params:
        label=scores_label,
        experiment=experiment_of_job,
        logs=chunk_logs,
    script:
        "../scripts/score.py"


# Gather all experiments' scores into the table of trials, and summarise each point.
rule aggregate:
    input:
        scores_of(EXPERIMENTS),
    output:
        trials=kept_if_publishing(f"{TABLES}/trials.parquet"),
        summary=report(
            kept_if_publishing(f"{TABLES}/summary.csv"),
            caption="../report/summary.rst",
            category="Tables",
            labels={"table": "Summary"},
        ),
        examples=kept_if_publishing(f"{TABLES}/examples.csv"),
    log:
        f"{LOGS}{DESTINATION.subfolder}/aggregate.log",
        # The list of unfinished trials stays in the working folder, even with a storage plugin,
        # so that it can be shown when the run ends.
        unfinished=local(f"{LOGS}{DESTINATION.subfolder}/unfinished.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(1200),
        runtime=doubled_on_retry(5),
    params:
        code=code_fingerprint("study.tables.summary"),
        labels=labels_of(EXPERIMENTS),
        published=published_experiments(),
        kept=KEPT,
        damaged=DAMAGED,
        folders=[on_disk(LOGS), on_disk(RESULTS)],
    script:
        "../scripts/aggregate.py"


# Test every pair of curves on their shared signals, and write each experiment's table.
rule tabulate:
    input:
        rules.aggregate.output.summary,
        rules.aggregate.output.trials,
    output:
        [
            kept_if_publishing(f"{TABLES}/tables/{name}.{suffix}")
            for name in EXPERIMENTS
            for suffix in ("tex", "md")
        ],
        comparisons=kept_if_publishing(f"{TABLES}/comparisons.csv"),
    log:
        f"{LOGS}/tabulate.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(1200),
        runtime=doubled_on_retry(5),
    params:
        styles={name: figure_of(config, name) for name in EXPERIMENTS},
        code=code_fingerprint("study.tables.typesetting"),
        labels=labels_of(EXPERIMENTS),
    script:
        "../scripts/tabulate_results.py"


# Judge the paper's claims against the summary and the trials.
rule claims:
    input:
        rules.aggregate.output.summary,
        rules.aggregate.output.trials,
    output:
        markdown=kept_if_publishing(f"{TABLES}/claims.md"),
        page=report(
            f"{TABLES}/claims.html",
            caption="../report/claims.rst",
            category="Tables",
            labels={"table": "Claims and unfinished trials"},
        ),
    log:
        f"{LOGS}/claims.log",
        headlines=local(f"{LOGS}/headlines.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(800),
        runtime=doubled_on_retry(5),
    params:
        code=code_fingerprint("study.tables.claims_page"),
        labels=labels_of(EXPERIMENTS),
    script:
        "../scripts/claims.py"


# Record the commit, the config, the packages and the hardware. The earlier file is read, for the
# entries of the experiments that this run left out.
rule provenance:
    input:
        rules.aggregate.output.summary,
        # The provenance names the commit behind the figures that come from files, and a published
        # one has the checksums of all figures. So it must wait for those.
        figure_files(
            name
            for name in FIGURES
            if DESTINATION.is_publishing or name in FIGURES_FROM_FILES
        ),
    output:
        report(
            update(f"{TABLES}/provenance.json"),
            caption="../report/provenance.rst",
            category="Tables",
            labels={"table": "Provenance"},
        ),
    log:
        f"{LOGS}/provenance.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(400),
        runtime=doubled_on_retry(5),
    params:
        settings=digest(json.dumps(config, sort_keys=True)),
        pictures=on_disk(PICTURES) if DESTINATION.is_publishing else None,
        experiments=untracked(EXPERIMENTS),
    script:
        "../scripts/provenance.py"
