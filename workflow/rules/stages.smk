# The stages, in the order in which data flows through them.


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
