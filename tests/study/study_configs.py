"""Configs for the tests of the study layer, which run without the workflow."""

import copy
from pathlib import Path

import pandas as pd
import yaml
from snakemake.utils import update_config

from sparsephase.study.planning.experiments import experiments
from sparsephase.study.planning.plan import make_plan
from sparsephase.study.tables.claims_page import write_claims
from sparsephase.study.tables.provenance import write_provenance
from sparsephase.study.tables.scores import write_scores
from sparsephase.study.tables.summary import aggregate
from sparsephase.study.trials.chunks import run_chunk, write_instances

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "workflow/schemas/config.schema.yaml"


def config_of_scale(scale, override=None):
    """Return the config of a scale with `override` on top, merged as Snakemake merges configs."""
    config = {}
    for name in ("experiments", scale):
        update_config(config, yaml.safe_load((ROOT / f"config/{name}.yaml").read_text()))
    update_config(config, copy.deepcopy(override or {}))
    return config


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


def run_without_snakemake(config, folder):
    """Call what the workflow's rules call, and so write the tables of a run into `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    scores = []
    for name, experiment in experiments(config).items():
        plan, instances = make_plan(experiment, None, 1000), folder / f"{name}.instances"
        write_instances(plan, instances)
        chunks = [folder / key.replace("/", ".") for key in plan]
        for key, path in zip(plan, chunks, strict=True):
            run_chunk(instances, key, path)
        scores.append(folder / f"{name}.scores")
        write_scores(experiment, instances, chunks, scores[-1])
    trials, summary = folder / "trials.parquet", folder / "summary.csv"
    aggregate(scores, trials, summary, folder / "examples.csv")
    write_claims(summary, trials, folder / "claims.md", folder / "claims.html")
    write_provenance(config, summary, folder / "provenance.json", is_publishing=True)
