"""`make data`, against a repository on the disk."""

import csv
import subprocess
from pathlib import Path

import yaml

from sparsephase.study.fetching import fetch

CONFIG = Path(__file__).parents[2] / "config"


def test_files_come_from_the_pinned_commit_and_a_fault_loses_no_other(tmp_path):
    def git(*words):
        command = [
            "git",
            "-C",
            source,
            "-c",
            "user.name=a",
            "-c",
            "user.email=a@example.org",
            *words,
        ]
        return subprocess.check_output(command, text=True).strip()

    (source := tmp_path / "owner/name").joinpath("data").mkdir(parents=True)
    git("init")
    for text in ("pinned", "later"):
        for name in ("data/a", "data/b", "one file.hkl"):
            (source / name).write_text(text)
        git("add", ".")
        git("commit", "-m", text)
    commit = git("rev-parse", "HEAD~")
    rows = [
        f"x,owner/gone,{commit},a",
        f"all,owner/name,{commit},data/",
        f"s/t,owner/name,{commit},one file.hkl",
    ]
    (tmp_path / "list").write_text("\n".join(["target,repository,commit,path", *rows]))
    (fault,) = fetch(tmp_path / "list", tmp_path / "out", tmp_path.as_uri())
    assert fault.startswith("owner/gone: ")
    found = {
        str(p.relative_to(tmp_path / "out")): p.read_text()
        for p in (tmp_path / "out").rglob("*")
        if p.is_file()
    }
    assert found == dict.fromkeys(["all/a", "all/b", "s/t"], "pinned")


def test_the_list_has_every_structure_of_the_config():
    rows = csv.DictReader((CONFIG / "public_files.csv").read_text().splitlines())
    listed = {row["target"] for row in rows}
    entries = yaml.safe_load((CONFIG / "experiments.yaml").read_text())["structures"].values()
    assert {entry[key] for entry in entries for key in ("file", "model") if key in entry} <= listed
