"""The last stage of the workflow: figures, drawn from `summary.csv` and `examples.csv` alone.

`draw` is public, and serves notebooks. The rule `plot` and `make figures` reach it through
`render`. An experiment's `figure` entry in the config, here called its *style*, picks the kind of
figure and its axes.

The modules, in reading order:

- `labels`: the words on axes, in legends and in the titles of panels.
- `styles`: the look of each curve, the theme, the caption, and saving to files.
- `axes`: turns the axes that a style names into columns, and lays out the panels.
- `curves`, `maps`, `times`, `examples`: the kinds of figure.
- `measurements`, `structure_times`: the two figures that come from files, and not from trials.
  Each has a rule of its own, and writes a table as well.
- `__main__`: the command behind `make figures`.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..planning.experiments import Config, source_of
from ..tables.later_columns import with_later_columns
from ..tables.summary import read_table
from .axes import add_axis_columns
from .curves import draw_curves, draw_half_points, draw_verdicts
from .examples import draw_crystals, draw_images
from .maps import draw_map
from .styles import add_title_and_caption, footnote, save, theme
from .times import draw_times

# These kinds draw no bands or bars, so their captions do not announce "95% intervals".
_KINDS_WITHOUT_INTERVALS = ("image", "map")
# The kinds that need only the summary. "image" and "crystals" need the examples too.
_DRAW_BY_KIND = {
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
        The same experiment's rows of `examples.csv`. The kind "image" needs them, and without
        them the kind "crystals" leaves out its map.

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
    rows = with_later_columns(rows)
    rows = rows.assign(legend_name=rows.curve.map(style.get("names", {})))
    for column, levels in style.get("where", {}).items():
        rows = rows[rows[column].isin(levels if isinstance(levels, list) else [levels])]
    if kind == "half-point" and rows.groupby("curve").n.nunique().max() > 1:
        # A curve at a single n has no slope to set beside those of the others.
        rows = rows.groupby("curve").filter(lambda curve: curve.n.nunique() > 1)
    with theme():
        figure = Figure(layout="constrained")
        if kind == "image":
            draw_images(figure, rows, examples)
        elif kind == "crystals":
            draw_crystals(figure, rows, style, examples)
        else:
            _DRAW_BY_KIND[kind](figure, *add_axis_columns(rows, style))
        title = style.get("title", rows.experiment.iloc[0])
        note = footnote(rows, has_intervals=kind not in _KINDS_WITHOUT_INTERVALS)
        add_title_and_caption(figure, title, f"{style.get('caption', '')} {note}")
    return figure


def render(
    config: Config, name: str, summary: str | Path, examples: str | Path, paths: list[str]
) -> None:
    """Draw the figure of the config's experiment `name`, and save it to each of `paths`.

    `summary` and `examples` are the paths of the two stored tables.
    """
    source = source_of(config, name)
    style = config["experiments"][name].get("figure", {})
    rows, spikes = (
        table[table.experiment == source] for table in map(read_table, (summary, examples))
    )
    save(draw(rows, {"title": name} | style, spikes), paths)
