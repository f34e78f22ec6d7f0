# The imports, paths and functions that the rules share.
#
# All files of the workflow share one namespace. The functions here use names that plan.smk defines
# later, such as RESULTS, PLANS and DESTINATION. One that takes `wildcards` is given to a rule as an
# input or a param, and Snakemake calls it for each job.

import atexit
import functools
import json
import math
import os
import re
import sys
import time
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from snakemake.common.configfile import load_configfile
from snakemake_logger_plugin_sparsephase import duration_in_words

from sparsephase.study.planning.experiments import (
    FIGURES_FROM_FILES,
    MEASUREMENTS,
    STRUCTURES,
    experiments,
    figure_names,
    figure_of,
    source_of,
    structures,
    survey_entries,
)
from sparsephase.study.own_files.sample_sheet import (
    FILE_COLUMNS,
    files_read,
    read_sheet,
)
from sparsephase.study.planning.config import foreign_keys, load_config, validate
from sparsephase.study.planning.config_files import as_written, merged, read_file
from sparsephase.study.planning.figure_checks import check_figure, style_files
from sparsephase.study.planning.plan import chunk_seconds, make_plan, memory_mb
from sparsephase.study.published.checksums import damaged_files
from sparsephase.study.published.destination import choose_destination
from sparsephase.study.published.record import published_provenance
from sparsephase.study.published.reuse import reused_trials
from sparsephase.study.running.fingerprint import digest, fingerprint
from sparsephase.study.running.fork_server import JOBS, LIBRARIES, forking
from sparsephase.study.running.jobs import (
    hold_lock,
    print_unfinished_trials,
    written_since,
)
from sparsephase.study.tables.earlier_runs import (
    current_scores,
    discard_outdated,
    label_of_scores,
)
from sparsephase.study.trials.plans import label_of_plan, trials_of, tunings_of

# The top folder of the repository. It is found from this file, since `workflow.basedir` belongs to
# the outer workflow when ours is used as a module.
ROOT = Path(str(workflow.current_basedir)).parents[1]
# With a storage plugin, results are not in the working folder.
USES_STORAGE_PLUGIN = workflow.storage_settings.default_storage_provider is not None
# Logs that are older than this belong to an earlier run.
START_TIME = time.time()
# A config/ in the working folder is a copy of ours if it has these files. Otherwise it belongs to
# a workflow that uses ours as a module.
DEPLOYED_FILES = ("experiments.yaml", "public_files.csv")
# Every rule runs in the one environment that started Snakemake; this records which it is.
ENVIRONMENT = "../../environment.yml"
IS_MODULE = not workflow.modifier.is_main_snakefile()
IS_A_RUN = workflow.is_main_process and not workflow.output_settings.dryrun


def call_or_exit(function, *arguments):
    """Return `function(*arguments)`. A fault in the user's settings ends the run with one line."""
    try:
        return function(*arguments)
    except ValueError as fault:
        sys.exit(f"error: {fault}")


def on_disk(path):
    """Return where a path of ours lies, which is under the `prefix` of a module that has one."""
    return str(workflow.modifier.path_modifier.replace_prefix(path))


def own_settings():
    """Return the user's settings as they were written. A module passes over keys not its own."""
    given = workflow.config_settings
    files = [*workflow.configfiles, *given.configfiles]
    settings = as_written(
        config, files, given.config_args, load_configfile, given.config
    )
    if IS_MODULE and (foreign := foreign_keys(settings)):
        settings = {key: settings[key] for key in settings if key not in foreign}
        if workflow.is_main_process:
            print(
                f"sparsephase ignores the config keys {', '.join(foreign)}",
                file=sys.stderr,
            )
    return merged(read_file(config_path("config.yaml")), settings)


def check_before_any_job():
    """Raise `ValueError` for a flag or a config with which the run would fail later."""
    if "conda" in map(
        str.lower, map(str, workflow.deployment_settings.deployment_method)
    ):
        raise ValueError(
            "--sdm conda is not supported: activate the environment of environment.yml instead"
        )
    validate(config)


def lock_and_discard_outdated():
    """Lock the results, and remove the instances and scores in them that are not this plan's.

    `onstart` would come too late to remove files, and a module ignores it. A workflow of its own
    leaves the complaint about a lock to `onstart`, so that `--report` works beside a run.
    """
    try:
        hold_lock(on_disk(RESULTS))
    except ValueError:
        if IS_MODULE:
            raise
        return
    for name, plan in PLANS.items():
        discard_outdated(config, on_disk(RESULTS), EXPERIMENTS[name], plan)


def config_path(name):
    """Return the path of the file `name` of config/.

    A deployed workflow has its own copy of that folder, which the user edits. That comes first.
    """
    is_deployed = all(Path("config", own).is_file() for own in DEPLOYED_FILES)
    if is_deployed and Path("config", name).is_file():
        return Path("config", name)
    try:
        return Path(workflow.source_path(f"../../config/{name}"))
    except Exception:  # a local file and a remote one fail with different exceptions
        sys.exit(f"error: config key scale: there is no config/{name}")


def print_destination_note():
    """Tell the user where the results go, if that is not where they would expect."""
    if DESTINATION.note and workflow.is_main_process:
        print(DESTINATION.note, file=sys.stderr)


def kept_if_publishing(path):
    """Mark an output so that, in a run that publishes, it outlives a job that fails.

    Snakemake deletes any other output before it starts the job.
    """
    return update(path) if DESTINATION.is_publishing else path


def published_experiments():
    """Return the experiments that the published tables hold, or none unless this run publishes."""
    entries = config["experiments"].items() if DESTINATION.is_publishing else []
    return [name for name, entry in entries if entry and "uses" not in entry]


def damaged_published_files():
    """Return a param that has a run that publishes make the files again whose checksums differ."""
    provenance = DESTINATION.is_publishing and published_provenance(on_disk(TABLES))
    recorded = provenance.get("checksums", {}) if provenance else {}
    folders = Path(on_disk(TABLES)), Path(on_disk(PICTURES))
    return [
        fault
        for name in FIGURES
        if name in recorded
        for fault in damaged_files(name, recorded[name], *folders)
    ]


def logs_of_published_tables():
    """Return the logs to ask for, so that a run that publishes makes its tables again.

    The tables come with a clone, and so can look up to date. Their logs do not come with it.
    """
    logs = [
        f"{LOGS}/figures/{name}.log" for name in FIGURES if name in FIGURES_FROM_FILES
    ]
    return [f"{LOGS}/aggregate.log", *logs] if DESTINATION.is_publishing else []


def code_fingerprint(*modules):
    """Return a param that reruns its rule when these modules, or what they import, change."""
    return lambda wildcards: fingerprint(*(f"sparsephase.{name}" for name in modules))


def doubled_on_retry(amount):
    """Return a resource that starts at `amount`, and doubles with each retry of the job.

    `amount` is a number, or a function of the wildcards.
    """
    first = amount if callable(amount) else lambda wildcards: amount
    return lambda wildcards, attempt: first(wildcards) * 2 ** (attempt - 1)


def chunk_memory(method):
    """Return the resource `mem_mb` for the chunks of this method: that of its largest point."""

    @functools.cache
    def largest(experiment):
        curves = [
            each for each in EXPERIMENTS[experiment].curves if each.rule_name == method
        ]
        return max(
            memory_mb(each.method, point) for each in curves for point in each.trials
        )

    return doubled_on_retry(lambda wildcards: largest(wildcards.experiment))


def chunk_of_job(method, wildcards):
    """Return the job's chunk, or None if it is in no plan."""
    return PLANS[wildcards.experiment].get(f"{method}/{wildcards.chunk}")


def choices_of(experiment, chunks=None):
    """Return the files of the tunings that these chunks run with. By default, all of the plan's."""
    names = tunings_of(*(PLANS[experiment].values() if chunks is None else chunks))
    return [f"{RESULTS}/tuning/{experiment}/{name}.json" for name in names]


def chunk_choices(method):
    """Return the input that has a tuned curve's chunk wait for the choice.

    It is `ancient`, since the chunk's name already depends on all that the tuning does.
    """

    def files(wildcards):
        chunks = filter(None, [chunk_of_job(method, wildcards)])
        return [ancient(path) for path in choices_of(wildcards.experiment, chunks)]

    return files


def tuning_chunks(wildcards):
    """Return the files of the chunks that hold the trials of the job's tuning."""
    candidates = {
        candidate.recipe.id
        for curve in EXPERIMENTS[wildcards.experiment].curves
        if curve.recipe.tuning == wildcards.tuning
        for candidate in curve.candidates
    }
    chunks = zip(chunk_files(wildcards), PLANS[wildcards.experiment].values())
    return [path for path, chunk in chunks if candidates & set(chunk["recipes"])]


def chunk_minutes(method):
    """Return the resource `runtime` for the chunks of this method.

    It is five times the estimate, with room for one trial to run into its time-out, and two
    minutes more.
    """

    def minutes(wildcards):
        chunk = chunk_of_job(method, wildcards)
        seconds = chunk_seconds(chunk) if chunk else config["chunk_seconds"]
        return math.ceil((5 * seconds + config["timeout"]) / 60 + 2)

    return doubled_on_retry(minutes)


def chunks_of(experiment):
    """Return the files of all chunks in the plan of the experiment with this name."""
    folder = f"{RESULTS}/chunks/{experiment}"
    return [f"{folder}/{name}.parquet" for name in PLANS[experiment]]


def chunk_logs(wildcards):
    """Return the logs of the experiment's chunks, in the order of `chunks_of`."""
    names = PLANS[wildcards.experiment]
    return [
        on_disk(f"{LOGS}/chunks/{wildcards.experiment}/{name}.log") for name in names
    ]


def scores_of(experiments):
    """Return the file of scores of each experiment that is named."""
    return [f"{RESULTS}/scores/{name}.parquet" for name in experiments]


def figure_files(figures):
    """Return the PDF and the PNG of each figure that is named."""
    return [f"{PICTURES}/{name}.{kind}" for name in figures for kind in ("pdf", "png")]


def chunk_files(wildcards):
    """Return the files of the chunks of the job's experiment."""
    return chunks_of(wildcards.experiment)


def untracked(value):
    """Return a param whose `value` may change without rerunning the rule.

    Snakemake does not track a param that is a function of `threads`.
    """
    return lambda wildcards, threads: value


def measurement_files(wildcards):
    """Return the measurements' files and converted copies that exist.

    A missing one is no input, so that the job still runs, and reports it in its row.
    """
    folder = Path(config["public_data"])
    entries = [entry for entry in config["measurements"].values() if entry]
    entries += [entry["converted"] for entry in entries if entry.get("converted")]
    paths = {folder / entry["file"] for entry in entries}
    return [local(str(path)) for path in sorted(paths) if path.is_file()]


def structure_entry(wildcards):
    """Return the config's entry for the job's crystal."""
    return config["structures"][wildcards.structure]


def structure_files(wildcards):
    """Return the existing files that are read for the job's crystal; none for a generated one."""
    names = [structure_entry(wildcards).get(key) for key in ("file", "model")]
    paths = [str(Path(config["public_data"], name)) for name in names if name]
    files = {file for path in paths for file in files_read(path, True)}
    return [local(file) for file in sorted(files)]


def plan_label(wildcards):
    """Return a short text that changes whenever the experiment's plan does."""
    return label_of_plan(PLANS[wildcards.experiment])


@functools.cache
def label_of(experiment):
    """Return the label of the named experiment's scores. Several rules ask for each."""
    return label_of_scores(EXPERIMENTS[experiment], config)


def scores_label(wildcards):
    """Return a short text that changes whenever the experiment's rows could."""
    return label_of(wildcards.experiment)


def labels_of(experiments):
    """Return the label of each named experiment's scores, for the rules that build on those.

    After a job has failed, Snakemake does not miss its output while an older table or figure exists.
    A change of these labels is what then has that made again.
    """
    return [label_of(name) for name in experiments]


def figure_scores_label(wildcards):
    """Return the label of the scores that the job's figure shows."""
    return labels_of([source_of(config, wildcards.figure)])


def experiment_of_job(wildcards, threads):
    """Return the experiment as it was planned. As a function of `threads`, it is not tracked."""
    return EXPERIMENTS[wildcards.experiment]


def figure_style(wildcards):
    """Return the `figure` entry of the job's experiment."""
    return figure_of(config, wildcards.figure)


def figure_labels(wildcards):
    """Return the figure's label in the report, with its number padded so that labels sort."""
    found = re.match(r"fig(\d+)", wildcards.figure)
    number = int(found[1]) if found else 99  # a figure without a number comes last
    return {
        "figure": f"{number:02} {figure_style(wildcards).get('title', wildcards.figure)}"
    }


def figure_scores(wildcards):
    """Return the file of the scores that the job's figure shows."""
    return scores_of([source_of(config, wildcards.figure)])[0]


def priority_of(wildcards):
    """Put the jobs behind the paper's four figures before all others, and then its other tests."""
    name = wildcards.get("experiment") or wildcards.figure
    return 2 if re.match("fig[1-4]_", name) else int(name in PAPER_FIGURES)


def sample_row(wildcards):
    """Return the job's row of the sample sheet."""
    return SAMPLES[wildcards.sample]


def sample_files(wildcards):
    """Return the existing files that are read for the job's row of the sample sheet."""
    row = sample_row(wildcards)
    paths = [row[name] for name in ("path", *FILE_COLUMNS) if name in row]
    is_crystal = row.get("kind") == "reflections"
    files = {file for path in paths for file in files_read(path, is_crystal)}
    return [local(file) for file in sorted(files)]


def sample_folder(wildcards):
    """Return the folder of the job's answer, as the table names it."""
    return on_disk(f"{RESULTS}/own_data/{wildcards.sample}")


def add_survey():
    """Add the survey's crystals to the config's structures, if it is asked for and at hand."""
    folder = config.get("public_data")
    if config.get("survey") and folder and Path(folder, "survey").is_dir():
        listing = config_path("survey.csv")
        own = config.get("structures") or {}
        # The first `own` puts the config's entries first, and the second lets them override.
        config["structures"] = own | survey_entries(listing, Path(folder)) | own
