# From stored estimates to scores, the summary, claims and provenance.


rule score:
    input:
        instances=f"{RESULTS}/instances/{{experiment}}.parquet",
        chunks=chunk_files,
    output:
        f"{RESULTS}/scores/{{experiment}}.parquet",
    log:
        f"{LOGS}/scores/{{experiment}}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(1200),
        runtime=per_attempt(20),
    params:
        definition=definition,
        code=code(
            "study.tables.scores",
            *(f"study.trials.scores.{kind}" for kind in BUILT_IN),
        ),
        logs=chunk_logs,
    script:
        "../scripts/score.py"


rule aggregate:
    input:
        scores_of(EXPERIMENTS),
    output:
        trials=guarded(f"{TABLES}/trials.parquet"),
        summary=report(
            guarded(f"{TABLES}/summary.csv"),
            caption="../report/summary.rst",
            category="Tables",
            labels={"table": "Summary"},
        ),
        examples=guarded(f"{TABLES}/examples.csv"),
    log:
        f"{LOGS}{DESTINATION.subfolder}/aggregate.log",
        # It stays in the working folder, to be shown when the run ends.
        unfinished=local(f"{LOGS}{DESTINATION.subfolder}/unfinished.log"),
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(1200),
        runtime=per_attempt(5),
    params:
        code=code("study.summary"),
        published=published_experiments(),
    script:
        "../scripts/aggregate.py"


rule claims:
    input:
        rules.aggregate.output.summary,
    output:
        markdown=guarded(f"{TABLES}/claims.md"),
        page=report(
            f"{TABLES}/claims.html",
            caption="../report/claims.rst",
            category="Tables",
            labels={"table": "Claims and unfinished trials"},
        ),
    log:
        f"{LOGS}/claims.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(400),
        runtime=per_attempt(5),
    params:
        code=code("study.tables.claims"),
    script:
        "../scripts/claims.py"


rule provenance:
    input:
        rules.aggregate.output.summary,
        # It names the commit that made these too, and so must wait for them.
        [f"{PICTURES}/{name}.png" for name in FIGURES if name in FROM_FILES],
    output:
        report(
            guarded(f"{TABLES}/provenance.json"),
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
        mem_mb=per_attempt(400),
        runtime=per_attempt(5),
    params:
        settings=digest(json.dumps(config, sort_keys=True)),
        is_publishing=DESTINATION.is_publishing,
    script:
        "../scripts/provenance.py"
