"""`sparsephase workflow`: copy the workflow into a user's folder, losing nothing of theirs.

The folder keeps a digest of each file as we wrote it, which tells our old files from their edits.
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

_PACKAGE = Path(__file__).parents[1]
_PARTS = ("Snakefile", "environment.yml", "requirements.lock", "workflow", "config", "notebooks")
_RECORD = ".sparsephase-files.json"
# The first release kept no record, so the package carries it.
_FIRST_RECORD = Path(__file__).with_name("first_release.json")
# These call the package's internals, so an old version cannot run against a new package.
_CODE = ("Snakefile", *(f"workflow/{n}" for n in ("Snakefile", "rules/", "scripts/", "schemas/")))


def workflow(arguments: Namespace) -> int:
    """Bring the folder up to date, and run Snakemake in it."""
    if not all(map(find_spec, ("snakemake", "pandas", "pebble", "pyarrow", "seaborn"))):
        raise ValueError("the workflow needs its extra: install sparsephase as '.[workflow]'")
    for note in bring_up_to_date(Path(arguments.folder)):
        print(f"sparsephase: {note}", file=sys.stderr)
    has_profile = any(word.startswith("--profile") for word in arguments.snakemake)
    profile = [] if has_profile else ["--profile", "workflow/profiles/default"]
    command = [sys.executable, "-m", "snakemake", *profile, *arguments.snakemake]
    with subprocess.Popen(command, cwd=arguments.folder) as running:
        try:
            return running.wait()
        except SystemExit:  # SIGTERM. On SIGINT, Snakemake ends its jobs and does not wait for them
            running.send_signal(signal.SIGINT)
            raise


def bring_up_to_date(folder: Path) -> list[str]:
    """Returns notes for the user. Raises, having touched nothing, if edited code is in the way."""
    shipped, record = _shipped(), _read_record(folder)
    present = {
        name: _digest((folder / name).read_bytes()) for name in shipped if (folder / name).exists()
    }
    changed = [name for name in present if _digest(shipped[name]) != present[name]]
    outdated = [name for name in changed if _digest(shipped[name]) != record.get(name)]
    edited = [name for name in outdated if present[name] != record.get(name)]
    if in_the_way := [name for name in edited if name.startswith(_CODE)]:
        raise ValueError(
            f"{folder} has edited files that this release must replace: {', '.join(in_the_way)}. "
            "Nothing was changed. Move them aside, run this again, and redo your edits"
        )
    # The scales override the experiments by name, so they stay or move on together with them.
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
    for name in set(record) - set(shipped):  # ours once, and of no more use
        if (
            (folder / name).is_file()
            and name.startswith(_CODE)
            and ".." not in name
            and _digest((folder / name).read_bytes()) == record[name]
        ):
            (folder / name).unlink()
    write_text(folder / _RECORD, json.dumps(record, indent=1, sort_keys=True))
    updated = len(set(outdated) - kept)
    return [*notes, f"updated {updated} unedited files in {folder}"] if updated else notes


def _shipped() -> dict[str, bytes]:
    # A wheel carries the workflow inside the package; a checkout has it at the top.
    source = _PACKAGE / "_workflow" if (_PACKAGE / "_workflow").is_dir() else _PACKAGE.parents[1]
    files = {
        path.relative_to(source).as_posix(): path.read_bytes()
        for part in _PARTS
        for path in (source / part, *sorted((source / part).rglob("*")))
        if path.is_file() and not {"__pycache__", ".ipynb_checkpoints"} & set(path.parts)
    }
    # The copy holds no source code to install.
    files["environment.yml"] = files["environment.yml"].replace(
        b"- --editable .", b"# Then install sparsephase itself, with pip."
    )
    return files


def _read_record(folder: Path) -> dict[str, str]:
    path = folder / _RECORD if (folder / _RECORD).exists() else _FIRST_RECORD
    try:
        return dict(json.loads(path.read_text("utf-8")))
    except (TypeError, ValueError):
        raise ValueError(f"{path} is damaged: delete it, and run this again") from None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic(path) as draft:
        draft.write_bytes(content)
        if content.startswith(b"#!"):
            draft.chmod(0o755)
