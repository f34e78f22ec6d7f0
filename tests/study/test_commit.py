"""The provenance names the commit of sparsephase, and never that of a user's repository."""

import runpy
import shutil
import subprocess

import pytest

from sparsephase.study.running import commit


@pytest.mark.parametrize(
    ("place", "is_ours"), [("src", True), ("vendor/src", False), ("lib", False)]
)
def test_only_a_checkout_of_the_package_gives_the_commit(tmp_path, place, is_ours):
    copy = tmp_path / place / "sparsephase/study/running/commit.py"
    copy.parent.mkdir(parents=True)
    shutil.copy(commit.__file__, copy)
    git = ["git", "-C", tmp_path, "-c", "user.name=a", "-c", "user.email=a@example.org"]
    for words in ("init", "add .", "commit -m first", "rev-parse HEAD"):
        head = subprocess.check_output([*git, *words.split()], text=True).strip()
    found = runpy.run_path(str(copy))["commit_of_package"]()
    assert list(found.values()) == ([head, False] if is_ours else [None, None])
