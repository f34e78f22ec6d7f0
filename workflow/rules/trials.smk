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
    priority: priority_of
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
            chunk_choices(method),
        output:
            f"{RESULTS}/chunks/{{experiment}}/{method}/{{chunk}}.parquet",
        log:
            f"{LOGS}/chunks/{{experiment}}/{method}/{{chunk}}.log",
        priority: priority_of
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
            "{params.python:q} -m sparsephase.study.trials.chunks {params.public_data:q} "
            "{params.method}/{wildcards.chunk} {output:q} {input:q} >{log:q} 2>&1"


# Choose a curve's tuned options. The methods' rules have run its candidates on signals of their own.
rule tune:
    input:
        instances=f"{RESULTS}/instances/{{experiment}}.parquet",
        drawn=f"{RESULTS}/instances/{{experiment}}.done",
        chunks=tuning_chunks,
    output:
        f"{RESULTS}/tuning/{{experiment}}/{{tuning}}.json",
    log:
        f"{LOGS}/tuning/{{experiment}}/{{tuning}}.log",
    priority: priority_of
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(1200),
        runtime=doubled_on_retry(20),
    params:
        experiment=experiment_of_job,
        code=code_fingerprint("study.tables.tuning"),
    script:
        "../scripts/tune.py"
