# The user's own files, from the sheet under the config key `samples`.


rule recover_sample:
    input:
        sample_file,
    output:
        f"{RESULTS}/own_data/{{sample}}/outcome.json",
    log:
        f"{LOGS}/own_data/{{sample}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=per_attempt(2000),
        runtime=per_attempt(math.ceil(config["timeout"] / 60) + 5),
    params:
        sample=sample_row,
        timeout=config["timeout"],
        code=code("study.own_data", "grid.auto"),
    script:
        "../scripts/recover_sample.py"


rule own_data:
    input:
        [f"{RESULTS}/own_data/{name}/outcome.json" for name in SAMPLES],
    output:
        report(
            f"{RESULTS}/own_data.csv",
            caption="../report/own_data.rst",
            category="Tables",
            labels={"table": "Your own files"},
        ),
    log:
        f"{LOGS}/own_data.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(400),
        runtime=per_attempt(5),
    script:
        "../scripts/own_data.py"
