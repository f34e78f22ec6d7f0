"""Break the science in many small ways, and list the changes that no test notices: `make mutants`.

Each *mutant* is the source with one change. The faults in `NAMED` always run. The others are a
seeded sample of those that mutmut makes in the paper's code, the scores, the tables and `verify`.
Changes to the wording of a message are left out. A survivor is either a gap in the tests, or a
change that alters no behaviour: only a reader can tell which.

mutmut's own runner cannot draw a sample, nor take faults that are written by hand. So each mutant
is written into a copy of the source, and its folder's tests run on that in a forked process.
"""

import argparse
import difflib
import os
import random
import re
import shutil
import signal
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import libcst
import pytest
from mutmut.mutation.file_mutation import Mutation, create_mutations

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/sparsephase"
# The folders whose code is mutated, and the tests that should notice, with the quickest first.
TESTS = {
    "paper": ["paper"],
    "study/trials/scores": ["study/test_scores.py"],
    "study/tables": [
        "study/test_tables.py",
        "study/test_comparisons.py",
        "study/test_claims.py",
        "study/test_tuning.py",
        "study/test_verify_command.py",
        "study/test_own_code.py::test_answers_are_never_scored_against_other_signals",
    ],
    "study/verification": ["study/test_verify_command.py", "study/test_verification.py"],
    "grid": ["grid/test_verdict.py"],
}
SAMPLED = [folder for folder in TESTS if folder != "grid"]
# Faults that would change a published result: the file, its text, and what replaces that.
NAMED = [
    ("paper/support.py", "** (1 / 3)", "** (1 / 2)"),
    ("paper/noisy_support.py", "np.sqrt(lags) / 4", "np.sqrt(lags) / 2"),
    ("paper/noisy_support.py", "np.sqrt(len(lags)) / 4", "np.sqrt(len(lags)) / 2"),
    ("paper/sdp.py", "np.where(i == j, 1, 2)", "np.where(i == j, 1, 1)"),
    ("study/trials/scores/spikes.py", "(1 - criterion.tolerance)", "criterion.tolerance"),
    ("study/tables/summary.py", "~is_success | trials", "~is_success & trials"),
    ("grid/verdict/noise.py", "ratio * self.noise", "ratio * self.noise * 10"),
    ("study/verification/findings.py", " or self.has_stale_tables or", " or"),
]
# A mutant that hangs for this long counts as noticed.
TIMEOUT_SECONDS = 150
# These are loaded once, before the tests are forked. The package itself never is.
LIBRARIES = ("cvxpy", "hypothesis", "pandas", "pebble", "pyarrow.parquet", "scipy.stats", "seaborn")


@dataclass(frozen=True)
class Mutant:
    """The new `code` of the package's file `name`."""

    name: str
    code: str

    def __str__(self) -> str:
        lines = (text.splitlines() for text in ((PACKAGE / self.name).read_text(), self.code))
        return "\n".join([self.name, *list(difflib.unified_diff(*lines, n=0, lineterm=""))[2:]])


def named_mutants() -> Iterator[Mutant]:
    for name, old, new in NAMED:
        code = (PACKAGE / name).read_text()
        if code.count(old) != 1:
            sys.exit(f"{name} must hold {old!r} once: bring NAMED up to date")
        yield Mutant(name, code.replace(old, new))


def is_wording(mutation: Mutation) -> bool:
    """Return whether the mutation changes a text of several words."""
    node = mutation.original_node
    return isinstance(node, libcst.BaseString) and bool(
        re.search(r"\w[ ,:]+\w", libcst.Module([]).code_for_node(node))
    )


def sampled_mutants(count: int, seed: int) -> Iterator[Mutant]:
    found = []
    for path in sorted(path for folder in SAMPLED for path in (PACKAGE / folder).glob("*.py")):
        module, mutations, *_ = create_mutations(str(path), path.read_text())
        found += [(path, module, each) for each in mutations if not is_wording(each)]
    for path, module, mutation in random.Random(seed).sample(found, count):
        mutated = module.deep_replace(mutation.original_node, mutation.mutated_node)
        yield Mutant(str(path.relative_to(PACKAGE)), mutated.code)


def start_tests(mutant: Mutant | None, folder: str, scratch: Path) -> int:
    """Fork a process that runs this folder's tests on a copy of the package with the mutant."""
    if child := os.fork():
        return child
    signal.alarm(TIMEOUT_SECONDS)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    source = scratch / str(os.getpid())
    shutil.copytree(PACKAGE, source / "sparsephase")
    if mutant:
        (source / "sparsephase" / mutant.name).write_text(mutant.code)
    sys.path.insert(0, str(source))
    os.environ["PYTHONPATH"] = str(source)
    paths = [str(ROOT / "tests" / name) for name in TESTS[folder]]
    options = ["--exitfirst", "--tb=no", "-p", "no:cacheprovider", f"--basetemp={source}/temp"]
    os._exit(pytest.main([*paths, *options]))


def passing(runs: list[tuple[Mutant | None, str]], scratch: Path) -> Iterator[Mutant | None]:
    """Test each (mutant, folder), one on each core, and yield the mutants whose tests pass."""
    running: dict[int, Mutant | None] = {}
    while runs or running:
        if runs and len(running) < (os.cpu_count() or 1):
            mutant, folder = runs.pop(0)
            running[start_tests(mutant, folder, scratch)] = mutant
            continue
        child, status = os.wait()
        shutil.rmtree(scratch / str(child), ignore_errors=True)
        mutant = running.pop(child)
        if status == 0:
            yield mutant


def count_survivors(kind: str, mutants: list[Mutant], scratch: Path) -> int:
    """Print the mutants that no test notices, and return their number."""
    count = 0
    for survivor in passing([(each, str(Path(each.name).parent)) for each in mutants], scratch):
        print(f"SURVIVED {survivor}\n", flush=True)
        count += 1
    print(f"The tests noticed {len(mutants) - count} of {len(mutants)} {kind} mutants.", flush=True)
    return count


def main() -> int:
    parser = argparse.ArgumentParser("make mutants ARGS=...", description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=160, help="the size of the sample (160)")
    parser.add_argument("--seed", type=int, default=0, help="chooses the sample (0)")
    arguments = parser.parse_args()
    os.environ["OMP_NUM_THREADS"] = "1"
    for name in LIBRARIES:
        import_module(name)
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if len(list(passing([(None, each) for each in TESTS], scratch))) < len(TESTS):
            sys.exit("the tests fail without any mutant")
        missed = count_survivors("named", list(named_mutants()), scratch)
        count_survivors("sampled", list(sampled_mutants(arguments.count, arguments.seed)), scratch)
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
