"""Tests of `make data`, with git repositories on the disk in place of a remote host."""

import csv
import hashlib
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from sparsephase.study.public_data.fetching import fetch

CONFIG = Path(__file__).parents[2] / "config"
# Each file holds "pinned" in the commit that the lists name, and "later" in the next one.
PINNED_SHA256 = hashlib.sha256(b"pinned").hexdigest()
LFS_POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{PINNED_SHA256}\nsize 6\n"
NAMES = ("data/a", "data/b", "mixed/a", "(one) 文件 [1].hkl")


@pytest.fixture(scope="module", params=["whole commits", "single files"])
def host(request, tmp_path_factory):
    """Return a host's address, and the pinned commit of its one repository, owner/name.

    One host can send single files. The other sends only whole commits.
    """

    def git(*words):
        author = ["-c", "user.name=a", "-c", "user.email=a@example.org"]
        return subprocess.check_output(["git", "-C", source, *author, *words], text=True).strip()

    root = tmp_path_factory.mktemp("host")
    source = root / "owner/name"
    for folder in ("data", "mixed"):
        (source / folder).mkdir(parents=True)
    git("init")
    git("config", "uploadpack.allowFilter", str(request.param == "single files"))
    (source / "mixed/link").symlink_to("a")
    (source / "pointer").write_text(LFS_POINTER)
    for text in ("pinned", "later"):
        for name in NAMES:
            (source / name).write_text(text)
        git("add", ".")
        git("commit", "-m", text)
    return root.as_uri(), git("rev-parse", "HEAD~")


@pytest.fixture
def run(host, tmp_path):
    """Return a function that fetches rows, and gives the faults and the text of every file.

    In a row, "@" stands for the repository and its pinned commit.
    """

    def run(*rows, header="target,repository,commit,path,sha256"):
        text = "\n".join([header, *rows]).replace("@", f"owner/name,{host[1]}")
        (tmp_path / "list").write_text(text, "utf-8")
        faults = fetch(tmp_path / "list", out := tmp_path / "out", host[0])
        files = [path for path in out.rglob("*") if path.is_file()]
        return faults, {str(path.relative_to(out)): path.read_text() for path in files}

    return run


def test_files_come_from_the_pinned_commit(run):
    rows = f"a,@,data/a,{PINNED_SHA256}", f"s/t,@,{NAMES[-1]},{PINNED_SHA256.upper()}"
    assert run(*rows) == ([], {"a": "pinned", "s/t": "pinned"})


def test_a_list_without_checksums_may_name_a_folder(run, tmp_path):
    # The second run must fetch the file that was deleted from the folder.
    whole = [], dict.fromkeys(["all/a", "all/b", "t"], "pinned")
    for _ in range(2):
        assert run("all,@,data/", "t,@,data/a", header="target,repository,commit,path") == whole
        (tmp_path / "out/all/b").unlink()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"bad,@,data/a,{'0' * 64}", f"checksum is {PINNED_SHA256}"),
        ("bad,@,data/absent,", "no such file"),
        ("bad,@,data,", "no such file"),
        ("bad,@,absent/,", "missing or empty"),
        ("bad,@,mixed/link,", "symbolic link"),
        ("bad,@,pointer,", "LFS pointer"),
        (f"bad,owner/gone,{'1' * 40},data/a,", "owner/gone"),
        (f"bad,owner/name,{'1' * 40},data/a,", "at 111111111111"),
    ],
)
def test_a_fault_names_its_file_and_loses_no_other(run, tmp_path, row, cause):
    (fault,), files = run("before,@,data/a,", row, "after,@,data/b,")
    assert fault.startswith(f"{tmp_path / 'out/bad'}: ") and cause in fault
    assert files == {"before": "pinned", "after": "pinned"}


def test_a_link_in_a_folder_loses_no_other_file(run):
    (fault,), files = run("all,@,mixed/,")
    assert "all/link: " in fault and files == {"all/a": "pinned"}


@pytest.mark.parametrize(("own", "sha256"), [("edited", PINNED_SHA256), (LFS_POINTER, "")])
def test_a_wrong_file_that_is_there_is_reported_and_kept(run, tmp_path, own, sha256):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/own").write_text(own)
    (fault,), files = run(f"own,@,data/a,{sha256}", "other,@,data/b,")
    assert "out/own: " in fault and "left as it is" in fault
    assert files == {"own": own, "other": "pinned"}


def test_files_that_are_all_present_need_no_host(run, tmp_path):
    run(f"a,@,data/a,{PINNED_SHA256}")
    assert fetch(tmp_path / "list", tmp_path / "out", (tmp_path / "gone").as_uri()) == []


@pytest.mark.parametrize(("path", "status"), [("data/a", 0), ("absent", 1), ("", 1)])
def test_the_command_prints_one_line_and_exits_with_1_on_a_fault(host, tmp_path, path, status):
    (tmp_path / "list").write_text(f"target,repository,commit,path\na,owner/name,{host[1]},{path}")
    command = [sys.executable, "-m", fetch.__module__, tmp_path / "list", tmp_path / "out", host[0]]
    done = subprocess.run(command, capture_output=True, check=False)
    assert done.returncode == len(done.stderr.splitlines()) == status


def config_rows(name):
    return list(csv.DictReader((CONFIG / name).read_text("utf-8").splitlines()))


def test_the_list_pins_every_file_that_the_config_names():
    rows = config_rows("public_files.csv")
    assert all(
        re.fullmatch("[0-9a-f]{40} [0-9a-f]{64}", f"{r['commit']} {r['sha256']}") for r in rows
    )
    listed = {row["target"] for row in rows}
    assert len(listed) == len(rows)
    text = (CONFIG / "experiments.yaml").read_text("utf-8")
    config, keys = yaml.safe_load(text), ("file", "model")
    entries = [*config["structures"].values(), *config["measurements"].values()]
    named = {entry[key] for entry in entries for key in keys if key in entry}
    named |= {
        f"survey/{row['name']}/{row[key]}" for row in config_rows("survey.csv") for key in keys
    }
    named |= {f"fringes/{row['file']}" for row in config_rows("fringes.csv")}
    assert named | set(re.findall(r"crystals/data\d+[EMH]", text)) <= listed


def test_git_may_default_to_another_hash(run, monkeypatch):
    monkeypatch.setenv("GIT_DEFAULT_HASH", "sha256")
    assert run("a,@,data/a") == ([], {"a": "pinned"})
