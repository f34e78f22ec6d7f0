from snakemake.utils import min_version

min_version("9.0")

# config -> instances -> one rule per method -> trials -> summary -> figures, claims, notebooks
if "PLANS" not in globals():  # workflow/Snakefile has included them already

    include: "workflow/rules/stages.smk"


# The paper and the tests of it.
rule reproduction:
    input:
        figure_files(PAPER_FIGURES),
        rules.claims_of_reproduction.output,


# That, and our own solvers.
rule all:
    default_target: True
    input:
        rules.aggregate.output,
        rules.claims.output,
        rules.provenance.output,
        figure_files(FIGURES),
        [f"{RESULTS}/notebooks/{name}.ipynb" for name in NOTEBOOKS],
        rules.own_data.output if SAMPLES else [],
        # Named here, since Snakemake would not remake a deleted file that only leads to others.
        [path for name in PLANS for path in chunks_of(name)],
        logs_of_published_tables(),
