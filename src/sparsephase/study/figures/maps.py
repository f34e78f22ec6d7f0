"""Success over sparsity and SNR."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from .styles import AXIS_LABELS


def draw_map(figure: Figure, rows: pd.DataFrame, style: dict[str, Any]) -> None:
    import seaborn as sns  # it takes longer to load than any other figure takes to draw

    x, curves = style.get("x", "k"), list(rows.groupby("curve", sort=False))
    figure.set_size_inches(1.0 + 5.5 * len(curves), 4.2)
    cell = "{0.rate:.2f}\n[{0.ci_low:.2f}, {0.ci_high:.2f}]"
    for axes, (label, curve) in zip(
        figure.subplots(1, len(curves), squeeze=False).flat, curves, strict=True
    ):
        curve = curve.assign(text=[cell.format(row) for row in curve.itertuples()])
        table = curve.fillna({"snr": float("inf")}).pivot(index="snr", columns=x).iloc[::-1]
        sns.heatmap(
            table["rate"].astype(float),
            annot=table["text"],
            fmt="",
            annot_kws={"fontsize": 7},
            vmin=0,
            vmax=1,
            cmap="cividis",
            yticklabels=[f"{snr:g}" for snr in table.index],
            cbar_kws={"label": AXIS_LABELS["rate"]},
            ax=axes,
        )
        axes.set(xlabel=AXIS_LABELS.get(x, x), ylabel=AXIS_LABELS["snr"])
        axes.set_title(label if len(curves) > 1 else "")
        axes.tick_params(axis="y", rotation=0)
