"""Figures for print: their width, their text, and the looks of their curves."""

import re
from collections import defaultdict
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.text import Text
from study_configs import ROOT, checked_experiments, config_of_scale, own_config

from sparsephase.study.figures import draw, render
from sparsephase.study.figures.page import save
from sparsephase.study.figures.styles import _method_and_form, assign_looks
from sparsephase.study.planning.experiments import figure_of, source_of
from sparsephase.study.tables.labels import curve_label, with_names
from sparsephase.study.tables.summary import read_table

CONFIG = config_of_scale("paper")


@pytest.fixture(scope="module")
def summary():
    return read_table(ROOT / "results/paper/summary.csv")


@pytest.mark.parametrize("name", ["fig3_fast_algorithms", "fig9_white_noise", "fig33_dft_length"])
def test_a_figure_fits_one_column(summary, name):
    figure = draw(summary[summary.experiment == name], figure_of(CONFIG, name) | {"width": 3.5})
    figure.draw_without_rendering()
    texts = [each for each in figure.findobj(Text) if each.get_text() and each.get_visible()]
    assert figure.get_figwidth() == 3.5 and min(each.get_fontsize() for each in texts) >= 7
    assert not any("$" in each.get_text() for each in texts)  # an exponent would be smaller
    whole = figure.get_tightbbox()
    assert whole.x0 >= 0 and whole.x1 <= 3.5 and whole.y0 >= 0
    plot = figure.axes[0].get_window_extent()
    assert plot.width > 2 * figure.dpi
    for legend in figure.legends:
        assert not any(legend.get_window_extent().overlaps(a.get_tightbbox()) for a in figure.axes)


def test_the_legend_keeps_its_place_when_the_caption_is_cut_off(summary, tmp_path):
    name, gaps = "fig3_fast_algorithms", []
    figure = draw(summary[summary.experiment == name], figure_of(CONFIG, name))

    def note_the_gap(event):
        below = figure.legends[0].get_window_extent(event.renderer)
        gaps.append((figure.axes[0].bbox.y0 - below.y1) / figure.dpi)

    figure.canvas.mpl_connect("draw_event", note_the_gap)
    save(figure, [tmp_path / "mine.png", tmp_path / "mine.pdf"])
    assert gaps[-1] == pytest.approx(gaps[0], abs=0.03) and gaps[0] > 0.3


def test_labels_and_a_matplotlib_style_can_be_set(summary, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.mplstyle").write_text("axes.labelsize: 11\nfont.family: serif\n")
    style = {"width": 3.5, "style": "mine.mplstyle", "x_label": "Spikes", "y_label": "Solved"}
    rows = summary[summary.experiment == "fig32_unpadded"]
    (axes,) = draw(rows, style).axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Spikes", "Solved")
    assert axes.xaxis.label.get_fontsize() == 11
    render("mine", style, rows, pd.DataFrame(), ["mine.pdf"])
    written = Path("mine.pdf").read_bytes()
    assert re.search(rb"MediaBox \[ 0 0 (\S+)", written)[1] == b"252" and b"Serif" in written

    entry = {"grid": [{"n": 8, "k": 2}], "curves": {"T": {"method": "tspr"}}}
    checked_experiments(own_config(**entry, figure=style))
    checked_experiments(own_config(**entry, figure={"style": "grayscale"}))
    with pytest.raises(ValueError, match=r"no Matplotlib style lost\.mplstyle"):
        checked_experiments(own_config(**entry, figure={"style": "lost.mplstyle"}))


def test_a_swept_option_may_have_the_name_of_a_matplotlib_style(summary):
    rows = summary.query("experiment == 'fig32_unpadded' and curve == 'RRR'")
    swept = [rows.assign(curve=f"R, fast = {i}", options=f'{{"fast": {i}}}') for i in (1, 2)]
    (legend,) = draw(pd.concat(swept), {"style": "fast"}).legends
    assert [text.get_text() for text in legend.get_texts()] == ["R", "fast = 1", "fast = 2"]


def test_an_own_curve_stands_out_and_no_two_look_alike_in_grey(summary):
    rows = summary[summary.experiment == "fig3_fast_algorithms"]
    own = rows[rows.curve == "TSPR"].assign(curve="Mine", method="mine.py:solve")
    looks = assign_looks(pd.concat([rows, own]))
    assert len({(look["marker"], look["linestyle"]) for look in looks.values()}) == len(looks)
    assert [name for name, look in looks.items() if look.get("linewidth", 0) > 2] == ["Mine"]


def test_a_form_of_a_method_has_one_name_and_one_look(summary):
    found = defaultdict(set)
    for name in CONFIG["experiments"]:
        style = figure_of(CONFIG, name)
        rows = with_names(summary[summary.experiment == source_of(CONFIG, name)], style)
        # These figures are about the variants of TSPR, or show no method by its name.
        if "hue" in style or style.get("kind") == "image" or name == "fig11_printed_tspr":
            continue
        for label, look in assign_looks(rows).items():
            curve = rows[rows.curve == label]
            if curve.method.iloc[0] in ("tspr", "gespar", "fienup", "auto", "pursuit"):
                shown = re.sub(r", n = \d+$| \(III.1\)$", "", curve_label(curve))
                found[_method_and_form(curve)].add((shown, repr(look)))
    assert len(found) == 9 and all(len(ways) == 1 for ways in found.values()), found
