"""Check an experiment's `figure` entry before its trials run, so that none is run in vain."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ..trials.points import COLUMNS
from .experiment_checks import config_fault
from .experiments import Config, Experiment

# The keys of a figure whose values name an axis.
AXIS_KEYS = ("x", "against", "hue", "style", "panels")
# The axes that a figure can have besides the keys of a grid and the swept options.
_DERIVED_AXES = ("curve", "k/n", "tolerance", "seconds", "mean_seconds")
FONT = "DejaVu Sans"


def check_figure(config: Config, name: str, experiment: Experiment) -> None:
    """Raise `ValueError` unless the figure `name` can be drawn from this experiment's trials."""
    key, style = f"experiments.{name}.figure", config["experiments"][name].get("figure", {})
    curves = config["experiments"][experiment.name]["curves"].values()
    swept = {option for curve in curves if curve for option in curve.get("sweep", {})}
    for axis_key in AXIS_KEYS:
        named = style.get(axis_key, [])
        for axis in [named] if isinstance(named, str) else named:
            if axis_key == "style" and matplotlib_style(style, swept):
                _check_matplotlib_style(f"{key}.style", axis)
            elif axis not in (*COLUMNS, *_DERIVED_AXES, *swept):
                raise config_fault(
                    f"{key}.{axis_key}", f"{axis!r} is no grid key and no swept option"
                )
    if "against" in style and style.get("kind") != "map":
        raise config_fault(f"{key}.against", "only a map has a second axis: say `kind: map`")
    if style.get("against") == style.get("x", "k"):
        raise config_fault(f"{key}.against", "a map needs two different keys")

    rows = [curve.columns | point.columns for curve in experiment.curves for point in curve.trials]
    for column, levels in style.get("where", {}).items():
        if rows and column not in rows[0]:
            raise config_fault(f"{key}.where", f"{column!r} is no key of a grid or of a curve")
        levels = levels if isinstance(levels, list) else [levels]
        if not (rows := [row for row in rows if row[column] in levels]):
            raise config_fault(f"{key}.where", f"no point is left with {column} among {levels}")
    if style.get("kind") == "image" and any(not row["width"] or row["m"] for row in rows):
        raise config_fault(f"{key}.kind", "an image figure needs a width at every point, and no m")
    for text_key, text in _texts(key, style, experiment):
        if fault := _fault_in_text(text, has_math=not text_key.endswith(".caption")):
            raise config_fault(text_key, fault)


def matplotlib_style(style: dict[str, Any], swept: Iterable[str] = ()) -> str:
    """Return the figure's `style` if it names a Matplotlib style, and "" if it names an axis."""
    name = style.get("style", "")
    if name in ("", *COLUMNS, *_DERIVED_AXES, *swept):
        return ""
    import matplotlib.style  # only here, since it is slow to load

    # Matplotlib takes PACKAGE.NAME for a style that a package holds.
    return name if name in ("default", *matplotlib.style.available) or "." in name else ""


def style_files(style: dict[str, Any]) -> list[str]:
    """Return the file of the figure's Matplotlib style, if it has one."""
    return [name] if Path(name := matplotlib_style(style)).is_file() else []


def _check_matplotlib_style(key: str, name: str) -> None:
    import matplotlib.style

    try:
        with matplotlib.style.context(name):
            pass
    except (OSError, ValueError, TypeError):
        raise config_fault(key, f"there is no Matplotlib style {name}") from None


def _texts(key: str, style: dict[str, Any], experiment: Experiment) -> Iterator[tuple[str, str]]:
    """Yield each text of the user's that the figure shows, after its config key."""
    names = style.get("names", {})
    yield from (
        (f"{key}.{name}", style[name])
        for name in ("title", "caption", "x_label", "y_label")
        if name in style
    )
    yield from ((f"{key}.names.{label}", text) for label, text in names.items())
    yield from ((f"{key}.marks", mark["label"]) for mark in style.get("marks", []))
    for curve in experiment.curves:
        if curve.label not in names:
            yield f"experiments.{experiment.name}.curves.{curve.label}", curve.label


def _fault_in_text(text: str, has_math: bool) -> str:
    """Say why Matplotlib cannot draw this text ("" if it can)."""
    if text.isascii() and "$" not in text:
        return ""
    from matplotlib import cbook, font_manager, mathtext  # only here, since they are slow to load

    letters = font_manager.get_font(font_manager.findfont(FONT)).get_charmap()
    if missing := [each for each in text if not each.isspace() and ord(each) not in letters]:
        return (
            f"the figures' font has no {missing[0]!r}. Use other words; a curve can keep its name, "
            "and get those under the figure's `names`"
        )
    try:
        if has_math and cbook.is_math_text(text):
            mathtext.MathTextParser("path").parse(text)
    except ValueError as reason:
        return f"Matplotlib cannot set the formula in {text}: {str(reason).splitlines()[-1]}"
    return ""
