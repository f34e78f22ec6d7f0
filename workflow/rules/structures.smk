# Crystal structures, from the config key `structures`: one job each, and their figure.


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
        mem_mb=per_attempt(2000),
        runtime=per_attempt(10),
    params:
        entry=structure_entry,
        seed=config["seed"],
        code=code("study.structures"),
    script:
        "../scripts/solve_structure.py"


ruleorder: plot_structures > plot


rule plot_structures:
    input:
        [f"{RESULTS}/structures/{name}.json" for name in structures(config)],
    output:
        guarded(f"{PICTURES}/{STRUCTURES}.pdf"),
        report(
            guarded(f"{PICTURES}/{STRUCTURES}.png"),
            caption="../report/structures.rst",
            category="Figures",
            labels={"figure": "28 Crystal structures"},
        ),
        guarded(f"{TABLES}/structures.csv"),
    log:
        f"{LOGS}{DESTINATION.subfolder}/figures/{STRUCTURES}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(5),
    params:
        entries=structures(config),
        code=code("study.figures.structure_times"),
    script:
        "../scripts/plot_structures.py"
