# The user's own files, from the sheet under the config key `samples`.


# Solve one row's file. The output is the folder of the outcome and of any answer, since a file that
# cannot be solved has none.
rule recover_sample:
    input:
        sample_files,
    output:
        directory(f"{RESULTS}/own_data/{{sample}}"),
    log:
        f"{LOGS}/own_data/{{sample}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=doubled_on_retry(2000),
        runtime=doubled_on_retry(math.ceil(config["timeout"] / 60) + 5),
    params:
        sample=sample_row,
        folder=sample_folder,
        timeout=config["timeout"],
        code=code_fingerprint("study.own_files.solving"),
    script:
        "../scripts/recover_sample.py"


# Gather the outcomes into one table.
rule own_data:
    input:
        [f"{RESULTS}/own_data/{name}" for name in SAMPLES],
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
        mem_mb=doubled_on_retry(400),
        runtime=doubled_on_retry(5),
    script:
        "../scripts/own_data.py"
