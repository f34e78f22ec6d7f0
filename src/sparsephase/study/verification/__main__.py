"""The command behind `make verify`, which is run in the top folder of a clone.

It reads the published cases, chooses a sample of each curve, replays those in worker processes, and
prints a line for each curve. It ends with what it checked and what it could not. It exits with 1 on
a difference, and with 2 on bad input or if it could replay nothing.
"""

import argparse
import os
import sys
import time
from collections import defaultdict
from concurrent.futures import Future
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ..article.building import SOURCE, outdated_prose
from ..planning.config import load_config
from ..planning.experiments import (
    FIGURES_FROM_FILES,
    MEASUREMENTS,
    STRUCTURES,
    Config,
    Experiment,
    experiments,
    figure_names,
    figure_of,
    public_folders,
    source_of,
    survey_entries,
)
from ..published.checksums import damaged_files
from ..published.record import published_provenance
from ..running.storage import Row
from ..running.workers import Workers, result_of, worker_pool
from ..trials.points import use_public_data
from .cases import Case, Outcome, measurement_cases, structure_cases, trial_cases
from .comparison import Replayed, is_same, statistical, trial_by_trial
from .derived_tables import stale_tables
from .findings import Findings
from .sampling import sample
from .touched import touched_experiments

_TABLES, _PICTURES = Path("results/paper"), Path("paper_figures/paper")
# A case is stopped after this many times its expected time. More suits a slower machine, but waits
# longer for a method that hangs.
_MAX_SLOWDOWN = 20
# Every case gets this much more, so that a quick one is not stopped while libraries load.
_GRACE_SECONDS = 60
# At most this many changed cases are listed for one curve, to keep the output short.
_MAX_LISTED_CASES = 3

# The published cases of each (experiment, curve).
Curves = dict[tuple[str, str], list[Case]]


def parse_arguments(words: list[str] | None) -> argparse.Namespace:
    """Parse and check these arguments, or those of the command line if `words` is None."""
    parser = argparse.ArgumentParser(
        "make verify ARGS=...", description="Run published trials again, and compare the outcomes."
    )
    add = parser.add_argument
    add("--seed", type=int, default=0, help="chooses the sample (default 0)")
    add("--seconds", type=float, default=100, help="the sample's size in processor time (100)")
    add("--experiment", help="verify this one in full, in place of a sample of all")
    add("--exact", action="store_true", help="compare every method trial by trial")
    add("--cores", type=int, default=os.cpu_count() or 1, help="by default, all")
    add("--public-data", default="data", help="the folder that `make data` filled (data)")
    arguments = parser.parse_args(words)
    if arguments.seed < 0 or arguments.cores < 1 or not arguments.seconds > 0:
        parser.error("--seconds and --cores must be positive, and --seed must not be negative")
    return arguments


def verify(arguments: argparse.Namespace) -> int:
    """Print the comparison, and return the exit status."""
    if not (provenance := published_provenance(_TABLES)):
        raise ValueError(f"there are no published results in {_TABLES}: run this in a clone")
    config, findings = _paper_config(arguments), Findings()
    defined = experiments(config)
    names = _chosen_names(config, defined, arguments.experiment)
    curves = _published_curves(config, defined, names, provenance, findings)
    if arguments.experiment:
        findings.unchecked.append(f"the trials, rows and figures of all but {names[0]}")
    else:
        for name in provenance["experiments"].keys() - set(names):
            print(f"DIFFERS  {name}: it is published, but is not in the config")
            findings.has_stale_tables = True
    _check_files(config, names, provenance, findings)

    styles = {name: figure_of(config, name) for name in names if name in defined}
    with worker_pool(arguments.cores) as pool:
        tables = pool.schedule(stale_tables, _TABLES, styles)
        prose = pool.schedule(outdated_prose) if SOURCE.is_file() else None
        differing = _replay(pool, curves, arguments, findings)
        stale = result_of(tables, lambda _, reason: [f"the tables cannot be derived: {reason}"])
        if prose:
            findings.outdated_prose = result_of(prose, lambda _, why: [f"no numbers: {why}"])
            findings.checked.append("the numbers that the article, the README and the manual quote")
    for difference in [*stale, *findings.outdated_prose]:
        print(f"DIFFERS  {difference}")
    findings.has_stale_tables |= bool(stale)
    findings.checked.append(
        "whether the summary, the claims and the comparisons follow from trials.parquet"
    )
    findings.unchecked.append("run times, and whether today's code would draw the same pictures")

    findings.outdated += [name for name, _ in differing]
    findings.outdated += touched_experiments(differing, defined, provenance.get("code", {}))
    print(findings.closing_words(any(public_folders(config, each) for each in findings.outdated)))
    return findings.exit_status


def _paper_config(arguments: argparse.Namespace) -> Config:
    """Return the config of the published run.

    It includes what needs public data even where that is absent, since those rows are published.
    """
    files = [f"config/{name}.yaml" for name in ("experiments", "paper")]
    config = load_config(files, {"public_data": arguments.public_data})
    if config.get("survey"):
        survey = survey_entries(Path("config/survey.csv"), Path(arguments.public_data))
        config["structures"] = survey | (config.get("structures") or {})
    use_public_data(arguments.public_data)
    return config


def _chosen_names(config: Config, defined: dict[str, Experiment], only: str | None) -> list[str]:
    """Return the names of all experiments and figures from files, or of `only` that one."""
    names = [*defined, *(name for name in figure_names(config) if name in FIGURES_FROM_FILES)]
    if not only:
        return names
    if config["experiments"].get(only):  # it may be a figure that uses another's trials
        only = source_of(config, only)
    if only not in names:
        raise ValueError(f"there is no experiment {only}: choose one of {', '.join(names)}")
    return [only]


def _published_curves(
    config: Config,
    defined: dict[str, Experiment],
    names: list[str],
    provenance: Row,
    findings: Findings,
) -> Curves:
    """Return each curve's published cases, and print how they differ from the config's."""
    readers = {MEASUREMENTS: measurement_cases, STRUCTURES: structure_cases}
    curves = defaultdict(list)
    for name in names:
        if name in defined:
            cases, mismatches = trial_cases(_TABLES, defined[name], provenance)
        else:
            cases, mismatches = readers[name](_TABLES, config)
        for mismatch in mismatches:
            print(f"DIFFERS  {name}: {mismatch}")
            findings.outdated.append(name)
        for case in cases:
            curves[name, case.curve].append(case)
    findings.checked.append("whether the config defines the published rows, and their tolerances")
    return curves


def _check_files(config: Config, names: list[str], provenance: Row, findings: Findings) -> None:
    """Compare the pictures and the small tables of these experiments with their checksums."""
    recorded, count = provenance.get("checksums", {}), 0
    for figure in figure_names(config):
        source = figure if figure in FIGURES_FROM_FILES else source_of(config, figure)
        if source not in names:
            continue
        for fault in damaged_files(figure, recorded.get(figure, {}), _TABLES, _PICTURES):
            print(f"DIFFERS  {figure}: {fault}")
            findings.outdated.append(source)
            findings.has_damaged_files = True
        if figure in recorded:
            count += 1
        else:
            findings.unchecked.append(f"the files of {figure}, which have no checksums")
    findings.checked.append(
        f"the checksums of {count} figures, and of their own tables and examples"
    )


def _replay(
    pool: Workers, curves: Curves, arguments: argparse.Namespace, findings: Findings
) -> list[tuple[str, str]]:
    """Replay and compare the chosen cases, and return each (experiment, curve) that differs."""
    start, chosen = time.monotonic(), _choose_cases(curves, arguments, findings)
    futures = {
        key: [pool.schedule(case.replay, timeout=_timeout_seconds(case)) for case in cases]
        for key, cases in chosen.items()
    }
    print(f"{'':8} {'replayed':>14} {'changed':>7}  {'rule':14}  curve")
    differing, replayed = [], []
    for key, cases in chosen.items():
        of_curve = list(zip(cases, map(_await_outcome, futures[key]), strict=True))
        if not _compare_and_print(of_curve, curves[key], arguments.exact):
            differing.append(key)
        replayed += of_curve

    findings.replayed = len(replayed)
    print(f"\nReplayed {len(replayed)} in {time.monotonic() - start:.0f} s.")
    rules = (
        "trial by trial",
        "only by their counts, as they have a time limit or ran on another machine",
    )
    for words, pairs in zip(rules, _by_rule(replayed, arguments.exact), strict=True):
        if pairs:
            changed = sum(not is_same(case.published, now) for case, now in pairs)
            findings.checked.append(f"{len(pairs)} results {words}: {changed} changed")
    return differing


def _choose_cases(curves: Curves, arguments: argparse.Namespace, findings: Findings) -> Curves:
    """Return the cases to replay: all of one experiment, or else a sample of every curve."""
    chosen, unsampled = {}, 0
    for (experiment, curve), cases in curves.items():
        available = [case for case in cases if all(path.is_file() for path in case.files)]
        if absent := len(cases) - len(available):
            findings.unchecked.append(
                f"{experiment}: {curve}: {absent} of {len(cases)} need public files "
                f"that are not in {arguments.public_data}. `make data` fetches them"
            )
        if available and arguments.experiment:
            chosen[experiment, curve] = available
        elif available:
            # Each curve has its own random numbers, which the other curves do not shift.
            rng = np.random.default_rng([arguments.seed, *f"{experiment} {curve}".encode()])
            chosen[experiment, curve] = sample(available, arguments.seconds / len(curves), rng)
            unsampled += len(available) - len(chosen[experiment, curve])
    if unsampled:
        findings.unchecked.append(f"{unsampled} results outside the sample")
    return chosen


def _by_rule(replayed: Replayed, is_exact: bool) -> tuple[Replayed, Replayed]:
    """Return the cases that are compared trial by trial, and the others."""
    strict = [(case, now) for case, now in replayed if is_exact or case.must_repeat]
    return strict, [(case, now) for case, now in replayed if not (is_exact or case.must_repeat)]


def _timeout_seconds(case: Case) -> float:
    return _MAX_SLOWDOWN * case.seconds + _GRACE_SECONDS


def _await_outcome(future: Future[Outcome]) -> Outcome:
    """Wait for a replay. A time-out, a crash or an error is an outcome too."""
    return result_of(future, lambda ending, reason: Outcome(ending=ending, reason=reason))


def _compare_and_print(replayed: Replayed, published: list[Case], is_exact: bool) -> bool:
    """Print a line for each rule that applies to this curve, and return whether it agrees."""
    strict, loose = _by_rule(replayed, is_exact)
    results = [
        ("trial by trial", strict, trial_by_trial(strict)),
        ("statistical", loose, statistical(loose, published)),
    ]
    for rule, pairs, differences in results:
        if not pairs:
            continue
        changed = [(case, now) for case, now in pairs if not is_same(case.published, now)]
        verdict = "DIFFERS" if differences else "agrees"
        count = f"{len(pairs)} of {len(published)}"
        curve = f"{published[0].experiment}: {published[0].curve}"
        print(f"{verdict:8} {count:>14} {len(changed):7}  {rule:14}  {curve}", flush=True)
        listed = [f"{case.name}: was {case.published}; now {now}" for case, now in changed]
        for line in differences + listed[:_MAX_LISTED_CASES]:
            print(f"{'':9}{line}")
    return not any(differences for *_, differences in results)


def main(words: list[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    arguments = parse_arguments(words)
    # Each trial gets one thread, as in the workflow. `threadpool_limits` reaches the libraries that
    # are loaded already, and these variables reach those that load later.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    try:
        with threadpool_limits(1):
            return verify(arguments)
    except ValueError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
