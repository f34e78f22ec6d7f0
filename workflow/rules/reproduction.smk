# The summary and the claims for the paper's experiments alone, in a folder of their own. With
# these, the target `reproduction` need not wait for the experiments on our own solvers.


use rule aggregate as aggregate_reproduction with:
    input:
        scores_of(PAPER_EXPERIMENTS),
    output:
        trials=f"{RESULTS}/reproduction/trials.parquet",
        summary=f"{RESULTS}/reproduction/summary.csv",
        examples=f"{RESULTS}/reproduction/examples.csv",
    log:
        f"{LOGS}/reproduction/aggregate.log",
        unfinished=local(f"{LOGS}/reproduction/unfinished.log"),
    params:
        code=code_fingerprint("study.tables.summary"),
        labels=labels_of(PAPER_EXPERIMENTS),
        published=[],
        kept={
            name: path
            for name, path in KEPT.items()
            if "section" in config["experiments"][name]
        },
        folders=[on_disk(LOGS), on_disk(RESULTS)],


use rule claims as claims_of_reproduction with:
    input:
        rules.aggregate_reproduction.output.summary,
        rules.aggregate_reproduction.output.trials,
    output:
        markdown=f"{RESULTS}/reproduction/claims.md",
        page=f"{RESULTS}/reproduction/claims.html",
    log:
        f"{LOGS}/reproduction/claims.log",
        headlines=local(f"{LOGS}/reproduction/headlines.log"),
