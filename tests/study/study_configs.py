"""Configs for the tests of the study layer, which run without the workflow."""

from pathlib import Path

import pandas as pd

from sparsephase.study.planning.config import load_config, validate
from sparsephase.study.planning.experiments import experiments, figure_names, figure_of, source_of
from sparsephase.study.planning.figure_checks import check_figure
from sparsephase.study.planning.plan import make_plan
from sparsephase.study.tables.claims_page import write_claims
from sparsephase.study.tables.earlier_runs import label_of_scores
from sparsephase.study.tables.provenance import write_provenance
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.tables.summary import aggregate, read_table
from sparsephase.study.tables.tuning import write_choice
from sparsephase.study.tables.typesetting import write_tables
from sparsephase.study.trials.chunks import run_chunk
from sparsephase.study.trials.instance_files import write_instances
from sparsephase.study.trials.plans import tunings_of

ROOT = Path(__file__).parents[2]


def config_of_scale(scale, override=None):
    """Return the config of a scale with `override` on top."""
    files = [ROOT / f"config/{name}.yaml" for name in ("experiments", scale)]
    return load_config(files, override or {})


def checked_experiments(config):
    """Make all the checks that the workflow makes before any job, and return the experiments."""
    validate(config)
    built = experiments(config)
    for name in set(figure_names(config)) & set(config["experiments"]):
        check_figure(config, name, built[source_of(config, name)])
    return built


def own_config(settings=None, **entry):
    """Return the config of the test scale with only this experiment, under the name "own"."""
    return config_of_scale(
        "test", {"only": "own", "experiments": {"own": entry}} | (settings or {})
    )


def only_fig2(**entry):
    """Return an override that runs one curve of Figure 2, with these keys changed in its entry."""
    entry["curves"] = {"TSPR": None} | entry.get("curves", {})
    return {"only": "fig2_tspr", "experiments": {"fig2_tspr": entry}}


def trial_rows(**columns):
    """Return rows of `trials.parquet` with these columns, and plain values in all others."""
    plain = {"format_version": 1, "experiment": "e", "curve": "c", "method": "m", "options": "{}"}
    plain |= {"told": "", "n": 64, "k": 4, "seed": 0, "status": "", "solver": "", "message": ""}
    plain |= dict.fromkeys(["wrong_support", "periodic", "inaccurate"], False)
    numbers = ["error", "lifted_error", "bound", "covered", "seconds", "iterations", "peak_mb"]
    rows = pd.DataFrame(plain | dict.fromkeys(numbers, float("nan")) | columns)
    return rows.assign(trial=rows.groupby(["curve", "n", "k"]).cumcount())


def run_experiment(experiment, folder, label=""):
    """Call what the workflow's rules call for one experiment, and return its file of scores."""
    plan = make_plan(experiment, folder / "chunks" / experiment.name, 1000)
    chunks = [folder / "chunks" / experiment.name / f"{key}.parquet" for key in plan]
    instances, scores = (
        folder / part / f"{experiment.name}.parquet" for part in ("instances", "scores")
    )
    for path in (instances, scores, *chunks):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_instances(plan, [curve.recipe for curve in experiment.curves], instances)
    choices = [folder / f"{name}.json" for name in tunings_of(*plan.values())]
    jobs = [(key, path) for key, path in zip(plan, chunks, strict=True) if not path.exists()]
    for key, path in jobs:
        if not tunings_of(plan[key]):
            run_chunk(instances, key, path)
    for choice in choices:
        write_choice(experiment, choice.stem, instances, [*filter(Path.exists, chunks)], choice)
    for key, path in jobs:
        if tunings_of(plan[key]):
            run_chunk(instances, key, path, *choices)
    write_scores(experiment, instances, chunks, scores, label=label, choices=choices)
    return scores


def run_own(settings=None, **entry):
    """Check and run one experiment in the working folder, and return its trials."""
    experiment = checked_experiments(own_config(settings, **entry))["own"]
    return read_table(run_experiment(experiment, Path("results")))


def publish_without_snakemake(config, folder, pictures):
    """Write all the published files of a run. The pictures are mere stand-ins."""
    built = experiments(config)
    scores = [
        run_experiment(each, folder, label_of_scores(each, config)) for each in built.values()
    ]
    trials, summary = folder / "trials.parquet", folder / "summary.csv"
    aggregate(scores, trials, summary, folder / "examples.csv")
    write_claims(summary, trials, folder / "claims.md", folder / "claims.html")
    write_tables({name: figure_of(config, name) for name in built}, summary, trials, folder)
    pictures.mkdir(parents=True)
    for name in (f"{name}.{kind}" for name in figure_names(config) for kind in ("pdf", "png")):
        (pictures / name).write_text(name)
    write_provenance(config, built, summary, folder / "provenance.json", pictures)
