# One job per figure.


rule plot:
    input:
        summary=rules.aggregate.output.summary,
        examples=rules.aggregate.output.examples,
    output:
        f"paper_figures/{SCALE}/{{figure}}.pdf",
        report(
            f"paper_figures/{SCALE}/{{figure}}.png",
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
