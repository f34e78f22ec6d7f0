"""Execute a notebook on one scale's results."""

import os

import nbformat
from nbclient import NotebookClient

from ...formats.files import write_text


def execute(source: str, scale: str, target: str, results: str = "") -> None:
    """`results` is the scale's folder, if that is not the usual one."""
    notebook = nbformat.read(source, as_version=4)
    client = NotebookClient(notebook, timeout=1200, kernel_name="python3", record_timing=False)
    client.execute(env=os.environ | {"SPARSEPHASE_SCALE": scale, "SPARSEPHASE_RESULTS": results})
    write_text(target, nbformat.writes(notebook))
