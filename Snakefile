from snakemake.utils import min_version

min_version("9.0")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/plan.smk"
include: "workflow/rules/trials.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/reproduction.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/structures.smk"
include: "workflow/rules/inspection.smk"
include: "workflow/rules/own_data.smk"


# The paper and the tests of it.
rule reproduction:
    input:
        expand(rules.plot.output, figure=PAPER_FIGURES),
        rules.claims_of_reproduction.output,


# That, and our own solvers.
rule all:
    default_target: True
    input:
        rules.aggregate.output,
        rules.claims.output,
        rules.provenance.output,
        expand(rules.plot.output, figure=FIGURES),
        expand(rules.notebook.output, notebook=NOTEBOOKS),
        rules.own_data.output if SAMPLES else [],
        # Named here, since Snakemake would not remake a deleted file that only leads to others.
        [path for name in PLANS for path in chunks_of(name)],
        logs_of_published_tables(),
