"""The experiments behind the Snakemake workflow, whose rules and scripts only call into here.

Terms
-----
point
    One setting of the problem, such as n = 1000 and k = 30.
instance
    The true signal of one trial. It follows from the seed, the point and the trial's number.
recipe
    A method with its options: everything but the instance that decides what a trial returns.
trial
    One recipe, run on the measurement of one instance.
curve
    One recipe at each point of a grid, with several trials at each.
experiment
    Curves that share a test of success.
chunk
    The trials that one job runs, and the file that it stores them in.
own
    Said of a method, a signal or a file that a user supplies.

The folders, in the order of the flow
-------------------------------------
planning/
    Read and check the config, build its experiments, and divide their trials into chunks.
trials/
    Draw a signal, measure it, run a method on the data, and compare its answer with the truth.
running/
    What every job needs: a log, a worker process, and files for its results.
tables/
    Score the stored answers, summarise and compare them, test the paper's claims, and record
    the provenance.
figures/
    Draw the figures.
article/
    Name the numbers that the prose quotes, and set the article.
published/
    Read and reuse the results that come with the repository, and keep other runs off them.
verification/
    `make verify`: run a sample of the published trials again, and compare the outcomes.

Two more folders solve whole files instead of trials:

public_data/
    Fetch the public data, and grade solved crystals against their published models.
own_files/
    Read a user's sample sheet, and solve each file on it.

Only `summary`, `replay` and `figures` are public, for use in notebooks.
"""
