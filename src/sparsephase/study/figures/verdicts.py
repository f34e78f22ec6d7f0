"""What `recover` says of inputs meant to mislead it."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..statistics import wilson
from .styles import BLUE, GREY, RED, SKY, level_label


def draw_verdicts(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    is_noisy = rows.snr.notna() | rows.photons.notna() | (rows.hazard == "clipped")
    groups = list(
        rows.groupby(is_noisy.map({False: "Without noise", True: "With noise"}), sort=False)
    )
    figure.set_size_inches(8.0, 2.2 + 0.26 * sum(group.hazard.nunique() for _, group in groups))
    heights = [group.hazard.nunique() for _, group in groups]
    grid = figure.subplots(len(groups), sharex=True, squeeze=False, height_ratios=heights).ravel()
    for axes, (name, group) in zip(grid, groups, strict=True):
        sums = group.groupby("hazard", sort=False)[
            ["trials", "recovered", "ambiguous", "wrong"]
        ].sum()
        parts = {
            '"recovered", and right': (sums.recovered - sums.wrong, BLUE),
            '"ambiguous"': (sums.ambiguous, SKY),
            '"failed"': (sums.trials - sums.recovered - sums.ambiguous, GREY),
            '"recovered", but wrong': (sums.wrong, RED),
        }
        left, names = 0 * sums.trials, [level_label("hazard", each) for each in sums.index]
        for label, (counts, colour) in parts.items():
            bars = axes.barh(names, counts / sums.trials, left=left, color=colour, label=label)
            left = left + counts / sums.trials
        axes.bar_label(
            bars,
            [f" {row.wrong} of {row.recovered} wrong" for row in sums.itertuples()],
            fontsize=7,
        )
        share = wilson(sums.wrong.sum(), sums.recovered.sum())
        interval = f"{share.value:.2%} [{share.low:.2%}, {share.high:.2%}]"
        axes.set_title(f'{name}: {interval} of the "recovered" are wrong')
        axes.set(xlim=(0, 1.3), xticks=[0, 0.25, 0.5, 0.75, 1])
        axes.invert_yaxis()
        axes.grid(False)
    grid[-1].set_xlabel("Share of trials")
    grid[0].legend(loc="upper left", bbox_to_anchor=(1, 1))
