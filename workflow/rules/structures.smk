# Crystal structures, from the config key `structures`: one job each, and their figure.


# Solve one crystal, and grade the result against its model.
rule solve_structure:
    input:
        structure_files,
    output:
        f"{RESULTS}/structures/{{structure}}.json",
    log:
        f"{LOGS}/structures/{{structure}}.log",
    conda:
        ENVIRONMENT
    threads: 1
    resources:
        mem_mb=doubled_on_retry(2000),
        runtime=doubled_on_retry(10),
    params:
        entry=structure_entry,
        seed=config["seed"],
        code=code_fingerprint("study.public_data.structures"),
    script:
        "../scripts/solve_structure.py"


# Gather the crystals' rows into their table, and draw their figure.
rule plot_structures:
    input:
        [f"{RESULTS}/structures/{name}.json" for name in structures(config)],
    output:
        kept_if_publishing(f"{PICTURES}/{STRUCTURES}.pdf"),
        report(
            kept_if_publishing(f"{PICTURES}/{STRUCTURES}.png"),
            caption="../report/structures.rst",
            category="Figures",
            labels={"figure": "28 Crystal structures"},
        ),
        kept_if_publishing(f"{TABLES}/structures.csv"),
    log:
        f"{LOGS}{DESTINATION.subfolder}/figures/{STRUCTURES}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(500),
        runtime=doubled_on_retry(5),
    params:
        entries=structures(config),
        damaged=DAMAGED,
        code=code_fingerprint("study.figures.structure_times"),
    script:
        "../scripts/plot_structures.py"
