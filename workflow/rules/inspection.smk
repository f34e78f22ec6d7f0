# The notebooks, executed on this scale's results.


# Execute one notebook of notebooks/, and store that copy beside the results.
rule notebook:
    input:
        notebook=local(str(ROOT / "notebooks" / "{notebook}.ipynb")),
        summary=rules.aggregate.output.summary,
        trials=rules.aggregate.output.trials,
    output:
        f"{RESULTS}/notebooks/{{notebook}}.ipynb",
    log:
        f"{LOGS}/notebooks/{{notebook}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(1000),
        runtime=doubled_on_retry(10),
    params:
        scale=SCALE,
    script:
        "../scripts/notebook.py"
