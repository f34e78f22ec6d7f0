# Instances, and one rule per method.


rule generate_instances:
    output:
        # Replaced in place: if a kill left it missing, every finished chunk would run again.
        update(f"{RESULTS}/instances/{{experiment}}.parquet"),
    log:
        f"{LOGS}/instances/{{experiment}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(600),
        runtime=per_attempt(5),
    params:
        # Snakemake prints a tracked param that changed, and a plan is long.
        plan=lambda wildcards, threads: PLANS[wildcards.experiment],
        digest=plan_digest,
    script:
        "../scripts/generate_instances.py"


for method in METHODS:

    rule:
        name:
            f"run_{method.replace('-', '_')}"
        input:
            # A chunk's name already covers its instances; more of them must not rerun it.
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
