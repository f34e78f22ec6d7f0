"""The last stage of the workflow: figures, drawn from `summary.csv` and `examples.csv` alone.

`draw` is public, and serves notebooks. The rule `plot` and `make figures` reach it through
`render`. An experiment's `figure` entry in the config, here called its *style*, picks the kind of
figure and its axes.

The modules, in reading order:

- `styles`: the theme, and the look of each curve. The words come from tables/labels.py.
- `page`: lays out the panels, the legend and the caption, and saves the files.
- `axes`: turns the axes that a style names into columns.
- `curves`, `maps`, `times`, `examples`, `crystal_effort`: the kinds of figure.
- `measurements`, `structure_times`: the two figures that come from files, and not from trials.
  Each has a rule of its own, and writes a table as well.
- `__main__`: the command behind `make figures`.
"""

import json
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..planning.figure_checks import matplotlib_style
from ..tables.labels import footnote, with_names
from ..tables.later_columns import with_later_columns
from .axes import add_axis_columns
from .crystal_effort import draw_crystals
from .curves import draw_curves, draw_half_points, draw_verdicts
from .examples import draw_images
from .maps import draw_map
from .page import finish, save
from .styles import theme
from .times import draw_times

# These kinds draw no bands or bars, so their captions do not announce "95% intervals".
_KINDS_WITHOUT_INTERVALS = ("image", "map")
# The kinds that need only the summary. "image" needs the examples too.
_DRAW_BY_KIND = {
    "crystals": draw_crystals,
    "curves": draw_curves,
    "half-point": draw_half_points,
    "map": draw_map,
    "time": draw_times,
    "verdicts": draw_verdicts,
}


def draw(rows: pd.DataFrame, style: dict[str, Any], examples: pd.DataFrame | None = None) -> Figure:
    """Draw the figure for one experiment's rows of the summary.

    Parameters
    ----------
    rows : pandas.DataFrame
        The rows of `summary.csv` that belong to one experiment.
    style : dict
        The keys of an experiment's `figure` entry in the config, such as `kind`, `x`, `y`, `hue`
        and `title`. docs/configuration.md lists them. An empty dict gives the rate of success
        against k, with a line for each curve.
    examples : pandas.DataFrame, optional
        The same experiment's rows of `examples.csv`. The kind "image" needs them.

    Returns
    -------
    matplotlib.figure.Figure
        The figure, with a caption that states the numbers of trials and any that did not finish.
        It is neither shown nor saved.

    Raises
    ------
    ValueError
        If the summary was written before a column that the figure needs existed, or if an
        "image" figure has no examples or has a point without a width.

    Examples
    --------
    In a clone of the repository, which holds the published results:

    >>> from sparsephase.study.figures import draw
    >>> from sparsephase.study.summary import read_table
    >>> summary = read_table("results/paper/summary.csv")
    >>> figure = draw(summary[summary.experiment == "fig2_tspr"], {"hue": "n", "title": "TSPR"})
    >>> figure.get_suptitle()
    'TSPR'
    """
    is_against_time = style.get("x") in ("seconds", "mean_seconds")
    kind = style.get("kind", "time" if is_against_time else "curves")
    rows = with_names(with_later_columns(rows), style)
    for column, levels in style.get("where", {}).items():
        rows = rows[rows[column].isin(levels if isinstance(levels, list) else [levels])]
    if (is_shown := rows.k <= style.get("max_k", rows.k.max())).any():
        rows = rows[is_shown]
    if kind == "half-point" and rows.groupby("curve").n.nunique().max() > 1:
        # A curve at a single n has no slope to set beside those of the others.
        rows = rows.groupby("curve").filter(lambda curve: curve.n.nunique() > 1)
    with theme(own_style := _matplotlib_style(style, rows)):
        if own_style:  # the key `style` then names no axis
            style = {key: value for key, value in style.items() if key != "style"}
        figure = Figure(layout="constrained")
        if kind == "image":
            legend = draw_images(figure, rows, style, examples)
        else:
            legend = _DRAW_BY_KIND[kind](figure, *add_axis_columns(rows, style))
        # A figure of a set width goes into a paper, where the experiment's name is no title.
        title = style.get("title", "" if "width" in style else rows.experiment.iloc[0])
        note = footnote(rows, has_intervals=kind not in _KINDS_WITHOUT_INTERVALS)
        if style.get("intervals") == "bars" and kind == "curves":
            note += " Equal points stand slightly apart."
        finish(figure, title, legend, f"{style.get('caption', '')} {note}")
    return figure


def render(
    name: str, style: dict[str, Any], rows: pd.DataFrame, examples: pd.DataFrame, paths: list[str]
) -> None:
    """Draw the figure `name` as `draw` does, and save it to each of `paths`."""
    figure = draw(rows, style if "width" in style else {"title": name} | style, examples)
    with theme(_matplotlib_style(style, rows)):
        save(figure, paths)


def _matplotlib_style(style: dict[str, Any], rows: pd.DataFrame) -> str:
    """An option of a curve may have the name of a Matplotlib style, and then comes first."""
    return matplotlib_style(style, {name for text in rows.options for name in json.loads(text)})
