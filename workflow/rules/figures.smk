# The figures, each as a PDF and a PNG from a job of its own. Figure 28 is in structures.smk.


# Draw one experiment's figure from its own scores, so that it waits for no other's trials.
rule plot:
    input:
        scores=figure_scores,
        style=lambda wildcards: list(map(local, style_files(figure_style(wildcards)))),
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
    wildcard_constraints:
        # Those two have rules of their own.
        figure=rf"(?!{MEASUREMENTS}|{STRUCTURES})[\w-]+",
    priority: priority_of
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=doubled_on_retry(500),
        runtime=doubled_on_retry(5),
    params:
        style=figure_style,
        label=figure_scores_label,
        damaged=DAMAGED,
        code=code_fingerprint("study.figures"),
    script:
        "../scripts/plot.py"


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
