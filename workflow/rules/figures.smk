# The figures, each as a PDF and a PNG from a job of its own. Figure 28 is in structures.smk.


# Draw one experiment's figure from the summary.
rule plot:
    input:
        figure_tables,
    output:
        kept_if_publishing(f"{PICTURES}/{{figure}}.pdf"),
        report(
            kept_if_publishing(f"{PICTURES}/{{figure}}.png"),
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
        mem_mb=doubled_on_retry(500),
        runtime=doubled_on_retry(5),
    params:
        style=figure_style,
        source=figure_source,
        label=figure_scores_label,
        damaged=DAMAGED,
        code=code_fingerprint("study.figures"),
    script:
        "../scripts/plot.py"


# The wildcard of `plot` matches this figure's name too.
ruleorder: plot_measurements > plot


# Run `locate` on the real measurements, and write their figure and their table.
rule plot_measurements:
    input:
        measurement_files,
    output:
        kept_if_publishing(f"{PICTURES}/{MEASUREMENTS}.pdf"),
        report(
            kept_if_publishing(f"{PICTURES}/{MEASUREMENTS}.png"),
            caption="../report/measurements.rst",
            category="Figures",
            labels={"figure": "24 Real measurements"},
        ),
        kept_if_publishing(f"{TABLES}/measurements.csv"),
    log:
        f"{LOGS}{DESTINATION.subfolder}/figures/{MEASUREMENTS}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(1500),
        runtime=doubled_on_retry(20),
    params:
        measurements=config.get("measurements"),
        damaged=DAMAGED,
        code=code_fingerprint("study.figures.measurements"),
    script:
        "../scripts/plot_measurements.py"
