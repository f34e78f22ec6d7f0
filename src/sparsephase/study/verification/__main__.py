"""The command behind `make verify`. It exits with 1 on a difference, and with 2 on bad input."""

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
from ..running.jobs import result_of, worker
from ..trials.points import use_public_data
from .cases import Case, Outcome, measurement_cases, structure_cases, trial_cases
from .comparison import Replayed, is_same, statistical, trial_by_trial
from .derived_tables import stale_tables
from .sampling import sample

# A case is stopped after this many times its published time, and these seconds more.
_SLOWDOWN = 20
_GRACE_SECONDS = 60
# The number of changed cases that are listed for one curve.
_LISTED = 3
# The published cases of each (experiment, curve).
Curves = dict[tuple[str, str], list[Case]]


def parse_arguments(words: list[str] | None) -> argparse.Namespace:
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
    start, folder = time.monotonic(), Path("results/paper")
    if not published_provenance(folder):
        raise ValueError(f"there are no published results in {folder}: run this in a clone")
    curves, mismatches = _published_curves(folder, _paper_config(arguments), arguments.experiment)
    for name, mismatch in mismatches:
        print(f"DIFFERS  {name}: {mismatch}")
    outdated = [name for name, _ in mismatches]

    chosen, replayed_count, changed_count = _choose(curves, arguments), 0, 0
    with worker(arguments.cores) as pool:
        tables = pool.schedule(stale_tables, [folder])
        futures = {
            key: [
                pool.schedule(case.replay, timeout=_SLOWDOWN * case.seconds + _GRACE_SECONDS)
                for case in cases
            ]
            for key, cases in chosen.items()
        }
        print(f"{'':8} {'replayed':>14} {'changed':>7}  {'rule':14}  curve")
        for key, cases in chosen.items():
            replayed = list(zip(cases, map(_outcome, futures[key]), strict=True))
            if not _compare(replayed, curves[key], arguments.exact):
                outdated.append(key[0])
            replayed_count += len(replayed)
            changed_count += sum(not is_same(case.published, now) for case, now in replayed)
        stale = result_of(tables, lambda _, reason: [f"the tables cannot be derived: {reason}"])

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
    """The published run's config. It includes what needs public data, even where that is absent."""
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
    """Also each experiment whose published rows are not those that it defines, and how."""
    defined = experiments(config)
    readers = {MEASUREMENTS: measurement_cases, STRUCTURES: structure_cases}
    names = [*defined, *readers]
    if only:
        only = source_of(config, only) if config["experiments"].get(only) else only
        if only not in names:
            raise ValueError(f"there is no experiment {only}: choose one of {', '.join(names)}")
    curves, mismatches = defaultdict(list), []
    for name in [only] if only else names:
        cases, found = (
            trial_cases(folder, defined[name]) if name in defined else readers[name](folder, config)
        )
        mismatches += [(name, mismatch) for mismatch in found]
        for case in cases:
            curves[name, case.curve].append(case)
    return curves, mismatches


def _choose(curves: Curves, arguments: argparse.Namespace) -> Curves:
    """The cases to replay. Those whose public files are absent are skipped, and that is printed."""
    chosen = {}
    for (experiment, curve), cases in curves.items():
        at_hand = [case for case in cases if all(path.is_file() for path in case.files)]
        if absent := len(cases) - len(at_hand):
            print(
                f"SKIPPED  {experiment}: {curve}: {absent} of {len(cases)} need public files "
                f"that are not in {arguments.public_data}. `make data` fetches them."
            )
        if at_hand and arguments.experiment:
            chosen[experiment, curve] = at_hand
        elif at_hand:
            rng = np.random.default_rng([arguments.seed, *f"{experiment} {curve}".encode()])
            chosen[experiment, curve] = sample(at_hand, arguments.seconds / len(curves), rng)
    return chosen


def _outcome(future: Future[Outcome]) -> Outcome:
    return result_of(future, lambda ending, reason: Outcome(ending=ending, reason=reason))


def _compare(replayed: Replayed, published: list[Case], is_exact: bool) -> bool:
    """Print a line for each rule that applies to this curve, and return whether it agrees."""
    strict = [pair for pair in replayed if is_exact or pair[0].is_deterministic]
    loose = [pair for pair in replayed if not (is_exact or pair[0].is_deterministic)]
    results = [
        ("trial by trial", strict, trial_by_trial(strict)),
        ("statistical", loose, statistical(loose, published)),
    ]
    for rule, pairs, differences in results:
        if not pairs:
            continue
        changed = [(case, now) for case, now in pairs if not is_same(case.published, now)]
        verdict, count = "DIFFERS" if differences else "agrees", f"{len(pairs)} of {len(published)}"
        curve = f"{published[0].experiment}: {published[0].curve}"
        print(f"{verdict:8} {count:>14} {len(changed):7}  {rule:14}  {curve}", flush=True)
        listed = [f"{case.name}: was {case.published}; now {now}" for case, now in changed]
        for line in differences + listed[:_LISTED]:
            print(f"{'':9}{line}")
    return not any(differences for *_, differences in results)


def main(words: list[str] | None = None) -> int:
    arguments = parse_arguments(words)
    # The workflow gives each trial one thread. The variables reach libraries that load later.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    try:
        with threadpool_limits(1):
            return 0 if verify(arguments) else 1
    except ValueError as fault:
        print(f"error: {fault}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
