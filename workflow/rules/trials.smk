# The trials: draw each experiment's instances, then run the methods on them, a chunk to a job.


# One file for each experiment, which all of its methods read.
rule generate_instances:
    output:
        # The file is replaced, and not deleted first. If a killed run left it missing, every
        # finished chunk would run again.
        update(f"{RESULTS}/instances/{{experiment}}.parquet"),
        # After a job that fails, Snakemake would take the old file for a current one. This mark is
        # then missing, and `score` asks for it.
        touch(f"{RESULTS}/instances/{{experiment}}.done"),
    log:
        f"{LOGS}/instances/{{experiment}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(600),
        runtime=doubled_on_retry(5),
    params:
        # Snakemake prints a tracked param that has changed, and a plan is long. So the plan is
        # untracked, as any function of `threads` is, and its label is tracked in its place.
        plan=lambda wildcards, threads: PLANS[wildcards.experiment],
        label=plan_label,
        experiment=experiment_of_job,
    script:
        "../scripts/generate_instances.py"


# Each method has a rule of its own, such as run_tspr, with resources that suit it.
for method in METHODS:

    rule:
        name:
            f"run_{method.replace('-', '_')}"
        input:
            # A chunk's name already depends on its own instances. With `ancient`, it does not run
            # again just because the file has gained others.
            ancient(f"{RESULTS}/instances/{{experiment}}.parquet"),
        output:
            f"{RESULTS}/chunks/{{experiment}}/{method}/{{chunk}}.parquet",
        log:
            f"{LOGS}/chunks/{{experiment}}/{method}/{{chunk}}.log",
        conda:
            ENVIRONMENT
        threads: 1
        resources:
            mem_mb=chunk_memory(method),
            runtime=chunk_minutes(method),
        params:
            method=method,
            python=untracked(sys.executable),
            public_data=untracked(config.get("public_data") or "."),
        shell:
            "{params.python:q} -m sparsephase.study.trials.chunks {input:q} "
            "{params.method}/{wildcards.chunk} {output:q} {params.public_data:q} >{log:q} 2>&1"
