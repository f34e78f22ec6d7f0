# The notebooks, executed on this scale's results.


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
        mem_mb=per_attempt(1000),
        runtime=per_attempt(10),
    params:
        scale=SCALE,
    script:
        "../scripts/notebook.py"
