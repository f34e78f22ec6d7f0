# The stages, in the order in which data flows through them. The Snakefile includes this file.
#
# common.smk        the paths and functions that the rules share
# plan.smk          reads and checks the config, and works out which jobs there are
# trials.smk        draws the instances, and runs the methods on them
# tables.smk        scores the estimates, and writes the summary, comparisons, claims and provenance
# reproduction.smk  the summary and the claims again, for the paper's experiments alone
# figures.smk       draws the figures
# structures.smk    solves the crystals, and draws their figure
# inspection.smk    executes the notebooks
# own_data.smk      solves the user's own files
# article.smk       sets the article, from the published tables
# watching.smk      tells the user what will run, and what came of it
#
# Most rules run a file of workflow/scripts/, which only calls the package `sparsephase.study`.
# A param that its script does not read is there to rerun the rule when its value changes.


report: "../report/workflow.rst"


include: "common.smk"
include: "plan.smk"
include: "trials.smk"
include: "tables.smk"
include: "reproduction.smk"
include: "figures.smk"
include: "structures.smk"
include: "inspection.smk"
include: "own_data.smk"
include: "article.smk"
include: "watching.smk"
