# The article, from the published tables and figures that come with a clone. At any scale but
# `paper`, no rule makes those, and so these rules run no trial.


# Compute each number that the article and the manual quote.
rule numbers:
    input:
        expand(
            "results/paper/{table}",
            table=[
                "summary.csv",
                "trials.parquet",
                "structures.csv",
                "measurements.csv",
            ],
        ),
        experiments="config/experiments.yaml",
    output:
        update("results/paper/numbers.json"),
    log:
        f"{LOGS}/numbers.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(1200),
        runtime=doubled_on_retry(5),
    params:
        code=code_fingerprint("study.article.numbers"),
    script:
        "../scripts/compute_numbers.py"


# Set the article.
rule article:
    input:
        "article/article.typ",
        rules.numbers.output,
        lambda wildcards: sorted(Path("paper_figures/paper").glob("*.pdf")),
    output:
        update("results/paper/article.pdf"),
    log:
        f"{LOGS}/article.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(800),
        runtime=doubled_on_retry(5),
    script:
        "../scripts/build_article.py"
