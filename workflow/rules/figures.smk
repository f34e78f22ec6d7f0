# One job per figure.


rule plot:
    input:
        figure_tables,
    output:
        guarded(f"{PICTURES}/{{figure}}.pdf"),
        report(
            guarded(f"{PICTURES}/{{figure}}.png"),
            caption="../report/figure.rst",
            category="Figures",
            labels=figure_labels,
        ),
    log:
        f"{LOGS}/figures/{{figure}}.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(500),
        runtime=per_attempt(5),
    params:
        style=figure_style,
        source=figure_source,
        code=code("study.figures"),
    script:
        "../scripts/plot.py"


ruleorder: plot_measurements > plot


rule plot_measurements:
    input:
        measurement_files,
    output:
        guarded(f"{PICTURES}/{MEASUREMENTS}.pdf"),
        report(
            guarded(f"{PICTURES}/{MEASUREMENTS}.png"),
            caption="../report/measurements.rst",
            category="Figures",
            labels={"figure": "24 Real measurements"},
        ),
        guarded(f"{TABLES}/measurements.csv"),
    log:
        f"{LOGS}{DESTINATION.subfolder}/figures/{MEASUREMENTS}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=per_attempt(1500),
        runtime=per_attempt(20),
    params:
        measurements=config.get("measurements"),
        code=code("study.figures.measurements"),
    script:
        "../scripts/plot_measurements.py"
