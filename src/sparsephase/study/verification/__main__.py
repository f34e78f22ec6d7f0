"""The command behind `make verify`, which is run in the top folder of a clone.

It reads the published cases, chooses a sample of each curve, replays those in worker processes, and
prints a line for each curve. It exits with 1 on a difference, and with 2 on bad input.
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

from ..planning.config import load_config
from ..planning.experiments import (
    MEASUREMENTS,
    STRUCTURES,
    Config,
    experiments,
    source_of,
    survey_entries,
)
from ..published.record import published_provenance
from ..running.jobs import result_of, worker_pool
from ..trials.points import use_public_data
from .cases import Case, Outcome, measurement_cases, structure_cases, trial_cases
from .comparison import Replayed, is_same, statistical, trial_by_trial
from .derived_tables import stale_tables
from .sampling import sample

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


def verify(arguments: argparse.Namespace) -> bool:
    """Print the comparison, and return whether everything agrees."""
    start = time.monotonic()
    folder = Path("results/paper")
    if not published_provenance(folder):
        raise ValueError(f"there are no published results in {folder}: run this in a clone")
    curves, mismatches = _published_curves(folder, _paper_config(arguments), arguments.experiment)
    for name, mismatch in mismatches:
        print(f"DIFFERS  {name}: {mismatch}")
    outdated = [name for name, _ in mismatches]

    chosen = _choose_cases(curves, arguments)
    replayed_count = changed_count = 0
    with worker_pool(arguments.cores) as pool:
        tables_future = pool.schedule(stale_tables, [folder])
        futures = {
            key: [pool.schedule(case.replay, timeout=_timeout_seconds(case)) for case in cases]
            for key, cases in chosen.items()
        }
        print(f"{'':8} {'replayed':>14} {'changed':>7}  {'rule':14}  curve")
        for (experiment, curve), cases in chosen.items():
            outcomes = map(_await_outcome, futures[experiment, curve])
            replayed = list(zip(cases, outcomes, strict=True))
            if not _compare_and_print(replayed, curves[experiment, curve], arguments.exact):
                outdated.append(experiment)
            replayed_count += len(replayed)
            changed_count += sum(not is_same(case.published, now) for case, now in replayed)
        stale = result_of(
            tables_future, lambda _, reason: [f"the tables cannot be derived: {reason}"]
        )

    for difference in stale:
        print(f"DIFFERS  {difference}")
    if not stale:
        print("agrees   summary.csv and claims.md follow from trials.parquet")
    seconds = time.monotonic() - start
    print(f"\nReplayed {replayed_count} in {seconds:.0f} s, of which {changed_count} changed.")
    if outdated:
        only = ",".join(dict.fromkeys(outdated))
        print("The published results differ. If that is meant, publish them again:")
        print(f'    make paper CONFIG="publish=true only={only}"')
    elif not stale:
        print("The published results stand.")
    return not (outdated or stale)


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


def _published_curves(
    folder: Path, config: Config, only: str | None
) -> tuple[Curves, list[tuple[str, str]]]:
    """Return the published cases of each curve, of all experiments or of `only` that one.

    The second result has a pair of an experiment's name and a description, for each way in which
    its published rows are not those that the config defines.
    """
    defined = experiments(config)
    readers = {MEASUREMENTS: measurement_cases, STRUCTURES: structure_cases}
    names = [*defined, *readers]
    if only:
        if config["experiments"].get(only):  # it may be a figure that uses another's trials
            only = source_of(config, only)
        if only not in names:
            raise ValueError(f"there is no experiment {only}: choose one of {', '.join(names)}")
    curves = defaultdict(list)
    mismatches = []
    for name in [only] if only else names:
        if name in defined:
            cases, found = trial_cases(folder, defined[name])
        else:
            cases, found = readers[name](folder, config)
        mismatches += [(name, mismatch) for mismatch in found]
        for case in cases:
            curves[name, case.curve].append(case)
    return curves, mismatches


def _choose_cases(curves: Curves, arguments: argparse.Namespace) -> Curves:
    """Return the cases to replay: all of one experiment, or else a sample of every curve.

    Those whose public files are absent are skipped, and that is printed.
    """
    chosen = {}
    for (experiment, curve), cases in curves.items():
        available = [case for case in cases if all(path.is_file() for path in case.files)]
        if absent := len(cases) - len(available):
            print(
                f"SKIPPED  {experiment}: {curve}: {absent} of {len(cases)} need public files "
                f"that are not in {arguments.public_data}. `make data` fetches them."
            )
        if available and arguments.experiment:
            chosen[experiment, curve] = available
        elif available:
            # Each curve has its own random numbers, which the other curves do not shift.
            rng = np.random.default_rng([arguments.seed, *f"{experiment} {curve}".encode()])
            chosen[experiment, curve] = sample(available, arguments.seconds / len(curves), rng)
    return chosen


def _timeout_seconds(case: Case) -> float:
    return _MAX_SLOWDOWN * case.seconds + _GRACE_SECONDS


def _await_outcome(future: Future[Outcome]) -> Outcome:
    """Wait for a replay. A time-out, a crash or an error is an outcome too."""
    return result_of(future, lambda ending, reason: Outcome(ending=ending, reason=reason))


def _compare_and_print(replayed: Replayed, published: list[Case], is_exact: bool) -> bool:
    """Print a line for each rule that applies to this curve, and return whether it agrees."""
    strict = [(case, now) for case, now in replayed if is_exact or case.is_deterministic]
    loose = [(case, now) for case, now in replayed if not (is_exact or case.is_deterministic)]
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
            return 0 if verify(arguments) else 1
    except ValueError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
