"""Lay a figure out for print, and save it.

From the top, a figure has its title, its panels, its legend and its caption. It is exactly as wide
as its style's `width`. The legend and the caption add to its height, so the panels keep their room.
"""

import math
import textwrap
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend as PlacedLegend
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from ...formats.files import atomic
from ...numerics.arrays import Array

# The entries of a legend, by their labels.
Legend = dict[str, Artist]

# The default widths: of a figure with one panel, and of any other, which fills an IEEE page.
ONE_PANEL_INCHES, PAGE_INCHES = 5.0, 7.16
# A panel is at least this wide, or the second if it shares its y axis with three or more others.
_MIN_PANEL_INCHES, _MIN_SHARING_PANEL_INCHES = 2.2, 1.7
_CAPTION_POINTS = 7
# The mean width of a letter, as a share of the font's size.
_LETTER_WIDTH = 0.55
_MARGIN_INCHES = 0.05
# The resolution of a PNG, and of the rasterised parts of a PDF.
_DOTS_PER_INCH = 170
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def panel_grid(
    figure: Figure,
    count: int,
    style: dict[str, Any],
    share_y: bool | Literal["row"],
    columns: int = 3,
) -> Array:
    """Size the figure for `count` panels, with at most `columns` in a row, and return them flat."""
    width = style.get("width", ONE_PANEL_INCHES if count == 1 else PAGE_INCHES)
    least = _MIN_SHARING_PANEL_INCHES if share_y is True and count > 3 else _MIN_PANEL_INCHES
    columns = max(1, min(2 if count == 4 else count, columns, int(width // least)))
    lines = math.ceil(count / columns)
    panel_height = min(max(0.62 * width / columns, 2.2 if columns > 2 else 1.6), 3.0)
    figure.set_size_inches(width, lines * panel_height + 0.1)
    grid = figure.subplots(lines, columns, sharey=share_y, squeeze=False).ravel()
    for spare in grid[count:]:
        spare.remove()
    return grid[:count]


def legend_of(axes: Axes) -> Legend:
    """Return an entry for each label of what has been drawn in this panel."""
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def wrapped(text: str, inches: float, points: float | None = None) -> str:
    """Break a text into lines that fit this width. One with a formula stays as it is."""
    letters = int(72 * inches / (_LETTER_WIDTH * (points or mpl.rcParams["font.size"])))
    lines = (textwrap.fill(line, max(letters, 1)) for line in text.split("\n"))
    return text if "$" in text else "\n".join(lines)


def set_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis in plain text, since a formula's exponents print too small."""
    low, high = axis.get_view_interval()
    if high < 300 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 6 * low else range(1, 10)))

    def label(value: float, _: object) -> str:
        exponent = math.floor(math.log10(value) + 1e-9)
        if low > 2e-4 and high < 5e4:
            return f"{value:g}"
        factor = f"{value / 10.0**exponent:g}·".removeprefix("1·")
        return f"{factor}10{str(exponent).translate(_SUPERSCRIPTS)}"

    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())


def finish(figure: Figure, title: str, legend: Legend, caption: str) -> None:
    """Add these around the panels, and fix the layout. Call it within the theme."""
    width, height = figure.get_size_inches()
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log" and isinstance(axis.get_major_locator(), LogLocator):
                set_log_ticks(axis)
        if place := axes.get_subplotspec():
            lines, columns = place.get_topmost_subplotspec().get_gridspec().get_geometry()
            axes.title.set_text(wrapped(axes.get_title(), width / columns - 0.2))
            axes.yaxis.label.set_text(wrapped(axes.get_ylabel(), height / lines - 0.2))

    def inches_of(artist: Artist) -> float:
        return artist.get_window_extent().height / figure.dpi + _MARGIN_INCHES

    if title:
        height += inches_of(figure.suptitle(wrapped(title, width - 0.2, 9)))
    text = figure.text(
        _MARGIN_INCHES,
        _MARGIN_INCHES,
        textwrap.fill(caption.strip(), int(72 * width / (_LETTER_WIDTH * _CAPTION_POINTS))),
        transform=figure.dpi_scale_trans,
        verticalalignment="bottom",
        fontsize=_CAPTION_POINTS,
        color="0.25",
        parse_math=False,
        gid="caption",
    )
    below = inches_of(text) + _MARGIN_INCHES
    placed = _add_legend(figure, legend) if legend else None
    total = height + below + (inches_of(placed) if placed else 0)
    if placed:
        placed.set_bbox_to_anchor((0.5, below / total), figure.transFigure)
    figure.set_figheight(total)
    figure.set_layout_engine("constrained", rect=(0, 1 - height / total, 1, height / total))
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine("none")


def _add_legend(figure: Figure, entries: Legend) -> PlacedLegend:
    """Add the legend, in as many columns as fit."""
    width = figure.get_figwidth()
    labels = [wrapped(label, width - 0.6) for label in entries]
    # No more columns can fit than of the mean label.
    mean_inches = 0.35 + 0.055 * sum(len(label.split("\n")[0]) for label in labels) / len(labels)
    columns = min(len(labels), max(int(width / mean_inches), 1))
    while True:
        legend = figure.legend(
            entries.values(),
            labels,
            ncols=math.ceil(len(labels) / math.ceil(len(labels) / columns)),
            loc="lower center",
            borderaxespad=0,
        )
        if columns == 1 or legend.get_window_extent().width < (width - 0.2) * figure.dpi:
            return legend
        legend.remove()
        columns -= 1


def save(figure: Figure, paths: list[str]) -> None:
    """Write a finished figure to each path, in the format of its suffix. Call it within the theme.

    No file holds a date, so the same table gives the same bytes. A PDF has no caption, since it is
    meant for a paper, which sets its own.
    """
    caption = next(text for text in figure.texts if text.get_gid() == "caption")
    top = caption.get_window_extent().y1 / figure.dpi
    # PDFs come last, since they hide the caption.
    for path in sorted(paths, key=lambda path: Path(path).suffix == ".pdf"):
        options: dict[str, Any] = {"bbox_inches": None}
        if Path(path).suffix == ".pdf":
            caption.set_visible(False)
            cut = Bbox.from_extents(0, top, *figure.get_size_inches())
            options = {"metadata": {"CreationDate": None}, "bbox_inches": cut}
        with atomic(path) as draft, mpl.rc_context({"savefig.bbox": "standard"}):
            figure.savefig(draft, dpi=_DOTS_PER_INCH, **options)
