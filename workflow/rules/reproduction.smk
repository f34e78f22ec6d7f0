# The paper and the tests of it, without our own solvers.


use rule aggregate as aggregate_reproduction with:
    input:
        expand(
            rules.score.output,
            experiment=list({source_of(config, name): 0 for name in PAPER_FIGURES}),
        ),
    output:
        trials=f"{RESULTS}/reproduction/trials.parquet",
        summary=f"{RESULTS}/reproduction/summary.csv",
        examples=f"{RESULTS}/reproduction/examples.csv",
    log:
        f"{LOGS}/reproduction/aggregate.log",
    params:
        code=code("study.summary"),
        published=[],


use rule claims as claims_of_reproduction with:
    input:
        rules.aggregate_reproduction.output.summary,
    output:
        markdown=f"{RESULTS}/reproduction/claims.md",
        page=f"{RESULTS}/reproduction/claims.html",
    log:
        f"{LOGS}/reproduction/claims.log",
