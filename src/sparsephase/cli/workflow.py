"""`sparsephase workflow`: copy the Snakemake workflow into a user's folder, and run it there.

A later release updates the copy without losing the user's edits. For that the folder keeps a
record: the digest of each file as it was shipped. A file that still has its recorded digest is
unedited, and may be replaced.
"""

import hashlib
import json
import signal
import subprocess
import sys
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path

from ..formats.files import atomic, write_text

_PACKAGE_FOLDER = Path(__file__).parents[1]
# The files and folders that make up the workflow.
_COPIED_PATHS = (
    "Snakefile",
    "environment.yml",
    "requirements.lock",
    "workflow",
    "config",
    "notebooks",
)
# The record in the user's folder: JSON, from each file's relative path to its digest.
_RECORD_NAME = ".sparsephase-files.json"
# The first release kept no record, so a folder without one is compared with these digests.
_FIRST_RECORD = Path(__file__).with_name("first_release.json")
# These files call the package's internals, so their old versions cannot run with a new package.
_CODE_PREFIXES = (
    "Snakefile",
    "workflow/Snakefile",
    "workflow/rules/",
    "workflow/scripts/",
    "workflow/schemas/",
)


def workflow(arguments: Namespace) -> int:
    """Bring the folder in the parsed flags up to date, run Snakemake, and return its status."""
    require_the_extra()
    for note in bring_up_to_date(Path(arguments.folder)):
        print(f"sparsephase: {note}", file=sys.stderr)
    has_profile = any(word.startswith("--profile") for word in arguments.snakemake)
    profile = [] if has_profile else ["--profile", "workflow/profiles/default"]
    return run_snakemake([*profile, *arguments.snakemake], arguments.folder)


def require_the_extra() -> None:
    """Raise `ValueError` unless the packages of the workflow are installed."""
    if not all(map(find_spec, ("snakemake", "pandas", "pebble", "pyarrow", "rich", "seaborn"))):
        raise ValueError("the workflow needs its extra: install sparsephase as '.[workflow]'")


def run_snakemake(words: list[str], folder: str = ".") -> int:
    """Run Snakemake with these arguments in `folder`, and return its status."""
    with subprocess.Popen([sys.executable, "-m", "snakemake", *words], cwd=folder) as running:
        try:
            return running.wait()
        except SystemExit:
            # `main` raises this on SIGTERM. Snakemake gets SIGINT instead, on which it ends its
            # jobs rather than wait for them.
            running.send_signal(signal.SIGINT)
            raise


def shipped_folder() -> Path:
    """Return the folder of this release's Snakefile: in a wheel's package, or a checkout's top."""
    in_wheel = _PACKAGE_FOLDER / "_workflow"
    return in_wheel if in_wheel.is_dir() else _PACKAGE_FOLDER.parents[1]


def bring_up_to_date(folder: Path) -> list[str]:
    """Copy this release's workflow into `folder`, and return notes for the user.

    Missing files are written, and unedited ones are replaced. An edited file is kept; if this
    release changes it too, the new version goes beside it as NAME.new. But old code cannot stay:
    if edited code needs replacing, this raises `ValueError` before anything is touched.
    """
    shipped, record = _read_shipped_files(), _read_record(folder)
    present = {
        name: _digest((folder / name).read_bytes()) for name in shipped if (folder / name).exists()
    }
    # Each list narrows the one before: the files that differ from this release's; those of them
    # that the release has changed since the record; and those that the user has changed as well.
    changed = [name for name in present if _digest(shipped[name]) != present[name]]
    outdated = [name for name in changed if _digest(shipped[name]) != record.get(name)]
    edited = [name for name in outdated if present[name] != record.get(name)]
    if in_the_way := [name for name in edited if name.startswith(_CODE_PREFIXES)]:
        raise ValueError(
            f"{folder} has edited files that this release must replace: {', '.join(in_the_way)}. "
            "Nothing was changed. Move them aside, run this again, and redo your edits"
        )
    # The other config files override experiments by name, so they must match experiments.yaml.
    # If that is kept, they are kept too.
    kept = set(edited)
    if "config/experiments.yaml" in edited:
        kept |= {name for name in outdated if name.startswith("config/")}

    notes = []
    for name, content in shipped.items():
        if name in kept:
            if not (folder / f"{name}.new").exists():
                _write(folder / f"{name}.new", content)
            why = "it is edited" if name in edited else "it goes with your experiments.yaml"
            notes.append(f"kept {name}, as {why}; a newer version is beside it, as {name}.new")
        else:
            if name in outdated or name not in present:
                _write(folder / name, content)
            record[name] = _digest(content)
    _remove_obsolete_code(folder, record, shipped)
    write_text(folder / _RECORD_NAME, json.dumps(record, indent=1, sort_keys=True))
    updated = len(set(outdated) - kept)
    return [*notes, f"updated {updated} unedited files in {folder}"] if updated else notes


def _remove_obsolete_code(folder: Path, record: dict[str, str], shipped: dict[str, bytes]) -> None:
    """Delete the unedited code files that an earlier release shipped and this one does not."""
    for name in set(record) - set(shipped):
        if (
            (folder / name).is_file()
            and name.startswith(_CODE_PREFIXES)
            and ".." not in name  # a damaged record must not lead out of the folder
            and _digest((folder / name).read_bytes()) == record[name]
        ):
            (folder / name).unlink()


def _read_shipped_files() -> dict[str, bytes]:
    """Return the content of each file of this release's workflow, by its relative path."""
    source = shipped_folder()
    files = {
        path.relative_to(source).as_posix(): path.read_bytes()
        for part in _COPIED_PATHS
        for path in (source / part, *sorted((source / part).rglob("*")))
        if path.is_file() and not {"__pycache__", ".ipynb_checkpoints"} & set(path.parts)
    }
    # The copy holds no source code to install.
    files["environment.yml"] = files["environment.yml"].replace(
        b"- --editable .", b"# Then install sparsephase itself, with pip."
    )
    return files


def _read_record(folder: Path) -> dict[str, str]:
    """Return the digests in the folder's record, or the first release's if it has none."""
    path = folder / _RECORD_NAME if (folder / _RECORD_NAME).exists() else _FIRST_RECORD
    try:
        return dict(json.loads(path.read_text("utf-8")))
    except (TypeError, ValueError):
        raise ValueError(f"{path} is damaged: delete it, and run this again") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _write(path: Path, content: bytes) -> None:
    """Write a file atomically, making its folder, and make it executable if it is a script."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic(path) as draft:
        draft.write_bytes(content)
        if content.startswith(b"#!"):
            draft.chmod(0o755)
