"""What every figure has around its axes: the theme, a title, a caption, and its files."""

import textwrap
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

from ...formats.files import atomic

_THEME = {
    "pdf.fonttype": 42,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "grid.color": "0.92",
    "font.sans-serif": ["DejaVu Sans"],
}


def theme() -> AbstractContextManager[None]:
    return style.context(["seaborn-v0_8-whitegrid", "seaborn-v0_8-paper", _THEME])


def entitle(figure: Figure, title: str, caption: str) -> None:
    figure.suptitle(title, fontsize=11)
    wrapped = textwrap.fill(caption.strip(), int(18.5 * figure.get_figwidth()))
    figure.supxlabel(
        wrapped, fontsize=7, x=0.01, ha="left", color="0.25", parse_math=False, gid="caption"
    )


def save(figure: Figure, paths: list[str]) -> None:
    """Without dates, so that the same table gives the same bytes. A PDF is for a paper, which sets
    its own caption."""
    for path in sorted(paths, key=lambda path: Path(path).suffix == ".pdf"):
        is_pdf = Path(path).suffix == ".pdf"
        for text in figure.texts:
            text.set_visible(not (is_pdf and text.get_gid() == "caption"))
        pdf: dict[str, Any] = {"metadata": {"CreationDate": None}, "bbox_inches": "tight"}
        with atomic(path) as draft, theme():
            figure.savefig(draft, dpi=170, **pdf if is_pdf else {})
        figure.set_layout_engine("none")  # laid out once is enough
