# Paths and helpers that the rules share.

import atexit
import json
import math
import re
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from sparsephase.study.planning.experiments import (
    FROM_FILES,
    MEASUREMENTS,
    STRUCTURES,
    experiments,
    figure_names,
    source_of,
    structures,
    survey_entries,
)
from sparsephase.study.planning.fingerprint import digest, fingerprint
from sparsephase.study.running.jobs import hold_lock, list_unfinished
from sparsephase.study.planning.plan import chunk_seconds, make_plan, memory_mb
from sparsephase.study.published.destination import choose_destination
from sparsephase.study.published.reuse import reused_trials
from sparsephase.study.own_files.sample_sheet import (
    FILE_COLUMNS,
    files_read,
    read_sheet,
)
from sparsephase.study.trials.methods import BUILT_IN
from sparsephase.study.planning.config import load_config, validate

# Found from this file, since as a module the workflow's base is another one's.
ROOT = Path(str(workflow.current_basedir)).parents[1]
# With a storage plugin, results are not in the working folder.
IS_STORED = workflow.storage_settings.default_storage_provider is not None
STARTED = time.time()
# These tell a copy of our config/ from that of a workflow that uses ours as a module.
DEPLOYED_FILES = ("experiments.yaml", "public_files.csv")
# Every rule runs in the one environment that started Snakemake; this records which it is.
ENVIRONMENT = "../../environment.yml"
SCHEMA = workflow.source_path("../schemas/config.schema.yaml")


def checked(function, *arguments):
    """Call `function`; a fault in the user's settings ends the run with one line."""
    try:
        return function(*arguments)
    except ValueError as fault:
        sys.exit(f"error: {fault}")


def config_path(name):
    """A file of config/. A deployed workflow has a copy of that folder, which is the one to edit."""
    is_deployed = all(Path("config", own).is_file() for own in DEPLOYED_FILES)
    if is_deployed and Path("config", name).is_file():
        return Path("config", name)
    try:
        return Path(workflow.source_path(f"../../config/{name}"))
    except Exception:  # each kind of source has its own
        sys.exit(f"error: config key scale: there is no config/{name}")


def tell_destination():
    if DESTINATION.note and workflow.is_main_process:
        print(DESTINATION.note, file=sys.stderr)


def guarded(path):
    """Snakemake deletes an output before its job. A published one must outlive a job that fails."""
    return update(path) if DESTINATION.is_publishing else path


def published_experiments():
    """The experiments that the published tables hold, if this run replaces some of them."""
    entries = DEFINED["experiments"].items() if DESTINATION.is_publishing else []
    return [name for name, entry in entries if entry and "uses" not in entry]


def logs_of_published_tables():
    """These tables come with a clone, but their logs do not. Asking for those runs their rules."""
    logs = [f"{LOGS}/figures/{name}.log" for name in FIGURES if name in FROM_FILES]
    return [f"{LOGS}/aggregate.log", *logs] if DESTINATION.is_publishing else []


def code(*modules):
    """As a param, this reruns a rule when the code behind it changes."""
    return lambda wildcards: fingerprint(*(f"sparsephase.{name}" for name in modules))


def per_attempt(amount):
    """A resource that doubles with each retry: a number, or a function of the wildcards."""
    first = amount if callable(amount) else lambda wildcards: amount
    return lambda wildcards, attempt: first(wildcards) * 2 ** (attempt - 1)


def longest(wildcards):
    curves = EXPERIMENTS[wildcards.experiment].curves
    return max(point.length for curve in curves for point in curve.trials)


def chunk_memory(method):
    return per_attempt(lambda wildcards: memory_mb(method, longest(wildcards)))


def chunk_minutes(method):
    """Five times the estimate, and room for one trial to run into its time-out."""

    def minutes(wildcards):
        chunk = PLANS[wildcards.experiment].get(f"{method}/{wildcards.chunk}")
        seconds = chunk_seconds(method, chunk) if chunk else config["chunk_seconds"]
        return math.ceil((5 * seconds + config["timeout"]) / 60 + 2)

    return per_attempt(minutes)


def chunks_of(experiment):
    folder = f"{RESULTS}/chunks/{experiment}"
    return [f"{folder}/{name}.parquet" for name in PLANS[experiment]]


def chunk_logs(wildcards):
    names = PLANS[wildcards.experiment]
    return [f"{LOGS}/chunks/{wildcards.experiment}/{name}.log" for name in names]


def scores_of(experiments):
    return [f"{RESULTS}/scores/{name}.parquet" for name in experiments]


def figure_files(figures):
    return [f"{PICTURES}/{name}.{kind}" for name in figures for kind in ("pdf", "png")]


def chunk_files(wildcards):
    return chunks_of(wildcards.experiment)


def untracked(value):
    """A param that may change without a rerun, as those that take `threads` may."""
    return lambda wildcards, threads: value


def measurement_files(wildcards):
    folder = Path(config["public_data"])
    entries = [entry for entry in config["measurements"].values() if entry]
    entries += [entry["converted"] for entry in entries if entry.get("converted")]
    paths = {folder / entry["file"] for entry in entries}
    return [local(str(path)) for path in sorted(paths) if path.is_file()]


def structure_entry(wildcards):
    return config["structures"][wildcards.structure]


def structure_files(wildcards):
    names = [structure_entry(wildcards).get(key) for key in ("file", "model")]
    paths = [str(Path(config["public_data"], name)) for name in names if name]
    files = {file for path in paths for file in files_read(path, True)}
    return [local(file) for file in sorted(files)]


def plan_digest(wildcards):
    return digest(json.dumps(PLANS[wildcards.experiment], sort_keys=True))


def definition(wildcards):
    return digest(repr((EXPERIMENTS[wildcards.experiment], config.get("reuse"))))


def figure_style(wildcards):
    return config["experiments"][wildcards.figure].get("figure", {})


def figure_labels(wildcards):
    """Padded, so that the report lists the figures in order."""
    found = re.match(r"fig(\d+)", wildcards.figure)
    number = int(found[1]) if found else 99
    return {
        "figure": f"{number:02} {figure_style(wildcards).get('title', wildcards.figure)}"
    }


def figure_tables(wildcards):
    """The paper's figures wait for the paper's trials alone."""
    folder = f"{RESULTS}/reproduction" if wildcards.figure in PAPER_FIGURES else TABLES
    return [f"{folder}/summary.csv", f"{folder}/examples.csv"]


def figure_source(wildcards):
    return source_of(config, wildcards.figure)


def sample_row(wildcards):
    return SAMPLES[wildcards.sample]


def sample_file(wildcards):
    row = sample_row(wildcards)
    paths = [row[name] for name in ("path", *FILE_COLUMNS) if name in row]
    is_crystal = row.get("kind") == "reflections"
    files = {file for path in paths for file in files_read(path, is_crystal)}
    return [local(file) for file in sorted(files)]


def add_survey():
    """Its crystals join the structures, if the public data has a survey at all."""
    folder = config.get("public_data")
    if config.get("survey") and folder and Path(folder, "survey").is_dir():
        listing = config_path("survey.csv")
        own = config.get("structures") or {}
        config["structures"] = own | survey_entries(listing, Path(folder)) | own
