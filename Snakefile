# The workflow's two main targets. Their rules are in workflow/rules/: start at stages.smk.
# Data flows through them in this order:
# config -> instances -> one rule per method -> trials -> summary -> figures, claims, notebooks

from snakemake.utils import min_version

min_version("9.0")

# If the run began at workflow/Snakefile, that has included the rules already, and so PLANS exists.
if "PLANS" not in globals():

    include: "workflow/rules/stages.smk"


# The paper's figures and the verdicts on its claims, without the experiments on our own solvers.
rule reproduction:
    input:
        figure_files(PAPER_FIGURES),
        rules.claims_of_reproduction.output,


# Every table, figure and notebook of the config, for the paper and for our own solvers.
rule all:
    default_target: True
    input:
        rules.aggregate.output,
        rules.tabulate.output,
        rules.claims.output,
        rules.provenance.output,
        figure_files(FIGURES),
        [f"{RESULTS}/notebooks/{name}.ipynb" for name in NOTEBOOKS],
        rules.own_data.output if SAMPLES else [],
        # The chunks are named here, since Snakemake does not remake a deleted intermediate file
        # while the files that follow from it exist.
        [path for name in PLANS for path in chunks_of(name)],
        logs_of_published_tables(),
