"""Compute each number that the prose quotes from the published tables, and give it a name.

`numbers.json` holds them as the text that is printed, beside the article's two tables.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...formats.files import write_text
from ..planning.config_files import read_file
from ..planning.experiments import figure_of
from ..planning.standard_set import STANDARD_SET
from ..running.storage import FORMAT_VERSION
from ..tables.claims import CLAIMS
from ..tables.comparisons import LEVEL
from ..tables.ranking import Ranking, ranking
from ..tables.settings import is_noisy_hazard
from ..tables.statistics import Interval, exponent, half_point
from ..tables.summary import FAULTS, read_table
from ..tables.verdicts import short_verdict

# Pairs of a name and a text.
Named = Iterator[tuple[str, str]]

# Each claim that is quoted: how its statement begins, and a name for each of its readings in turn.
_QUOTED_CLAIMS = {
    "unique": ("Almost every signal", "share"),
    "fig1": ("Figure 1:", "four eighth quarter five_sixteenths three_eighths half"),
    "fall": ("Its success falls off", "at"),
    "fig2": ("Figure 2:", "small large printed"),
    "fienup": ("Figure 3: TSPR beats", "plain hints alike"),
    "gespar": ("Figure 3: TSPR is almost", "hints pinned free loose loosest"),
    "fig4": ("Figure 4:", "hints l1 neither shortcut"),
    "fig4_reach": ("The same claim", "hints l1 neither"),
    "tspr_growth": ("The number of spikes whose support", "exponent"),
    "gespar_growth": ("The number of spikes that GESPAR", "hints"),
    "whole": ("Theorem III.1", "rate"),
    "support": ("Theorem III.2", "rate printed_sparser printed"),
    "values": ("Theorem III.3", "rate"),
    "noise": ("Theorem IV.1: noisy", "proof down up"),
    "bound": ("Theorem IV.1: once", "bounded deleted six twelve"),
    "tspr_time": ("TSPR takes", "seconds"),
    "gespar_time": ("GESPAR takes", "hints pinned"),
}


def numbers_of(folder: Path, experiments: Path) -> dict[str, Any]:
    """Return what `numbers.json` holds for the tables in `folder`, and that file of the config."""
    summary, trials = read_table(folder / "summary.csv"), read_table(folder / "trials.parquet")
    measured = [[each.measured_in(summary, trials) for each in claim.readings] for claim in CLAIMS]
    verdicts = [short_verdict(*pair) for pair in zip(CLAIMS, measured, strict=True)]
    points, runs = (table[table.experiment == STANDARD_SET] for table in (summary, trials))
    standard = ranking(points, runs, figure_of(read_file(experiments), STANDARD_SET))
    named = [
        *_of_the_run(summary, trials),
        *_of_the_claims(measured, verdicts),
        *_of_the_standard_set(standard),
        *_of_our_solvers(summary, trials),
        *_of_the_files(folder),
    ]
    return {
        "format_version": FORMAT_VERSION,
        "numbers": dict(named),
        "claims": [
            {"section": claim.section, "statement": claim.statement, "verdict": word}
            for claim, word in zip(CLAIMS, verdicts, strict=True)
        ],
        "standard_set": standard.cells().to_dict("records"),
    }


def write_numbers(folder: Path, experiments: Path, path: str | Path) -> None:
    """Write `numbers_of` these to `path`."""
    numbers = numbers_of(folder, experiments)
    write_text(path, json.dumps(numbers, indent=1, ensure_ascii=False) + "\n")


def _of_the_run(summary: pd.DataFrame, trials: pd.DataFrame) -> Named:
    yield "run.trials", f"{len(trials):,}"
    yield "run.unfinished", f"{summary[FAULTS].sum().sum()}"
    yield "run.core_hours", f"{trials.seconds.sum() / 3600:.1f}"
    yield "run.fewest", f"{summary.trials.min()}"
    yield "run.fewest_but_crystals", f"{summary.trials[summary.scene != 'crystal'].min()}"
    of_the_paper = summary[summary.experiment.str.match("fig[1-4]_")]
    yield "run.fewest_of_paper", f"{of_the_paper.trials.min()}"
    failures = trials.query("experiment == 'fig3_fast_algorithms' and outcome == 'failure'")
    seconds = failures[failures.method == "gespar"].seconds
    yield "run.gespar_failure", f"{seconds.median():.0f}"
    yield "run.gespar_longest_failure", f"{seconds.max():.0f}"


def _of_the_claims(measured: list[list[Interval]], verdicts: list[str]) -> Named:
    yield "claims.all", f"{len(verdicts)}"
    for name, (start, readings) in _QUOTED_CLAIMS.items():
        (place,) = (i for i, claim in enumerate(CLAIMS) if claim.statement.startswith(start))
        yield f"{name}.verdict", verdicts[place]
        for reading, interval in zip(readings.split(), measured[place], strict=False):
            yield from _with_interval(f"{name}.{reading}", interval)


def _with_interval(name: str, found: Interval) -> Named:
    """Yield the value alone, and with its interval."""
    form = ".0f" if found.value >= 10 else ".3f" if 0.99 <= found.low < 1 else ".2f"
    value, low, high = (f"{each:{form}}".replace("-", "−") for each in vars(found).values())
    yield name, value
    yield f"{name}.interval", f"{value} [{low}, {high}]"


def _of_the_standard_set(standard: Ranking) -> Named:
    problems = [rows for _, rows in standard.rows.groupby("setting", sort=False)]
    led = [rows for rows in problems if rows.curve.iloc[0] == "auto"]
    clear = [rows for rows in led if (rows.p_holm < LEVEL)[1:].all()]
    yield "standard.led", f"{len(led)}"
    yield "standard.clearly_led", f"{len(clear)}"
    for name, rows in zip(("exact", "noisy", "unpadded", "image"), problems, strict=True):
        is_ours = rows.curve == "auto"
        yield f"standard.{name}.ours", rows.reach[is_ours].iloc[0].split(" [")[0]
        yield f"standard.{name}.best", rows.reach[~is_ours].iloc[0].split(" [")[0]
        yield f"standard.{name}.rival", rows["name"][~is_ours].iloc[0]


def _of_our_solvers(summary: pd.DataFrame, trials: pd.DataFrame) -> Named:
    rows = summary[summary.experiment == "fig14_pursuit"]
    for name, curve in (("pursuit", "pursuit"), ("tspr", "TSPR")):
        own = rows[rows.curve == curve]
        yield from _with_interval(f"{name}.reach", half_point(own[own.n == 12500]))
        yield from _with_interval(f"{name}.exponent", exponent(own))

    errors = summary[summary.experiment == "fig37_posterior"].set_index(["curve", "k", "snr"]).mse
    yield "posterior.excess", f"{(errors['posterior mean'] - errors['least possible']).max():.1f}"
    runs = trials.query("experiment == 'fig37_posterior' and curve == 'posterior mean'")
    yield "posterior.trials", f"{len(runs)}"
    yield "posterior.converged", f"{runs.stated_error.count()}"
    yield "posterior.error_over_stated", f"{(runs.error / runs.stated_error).median():.2f}"

    runs = trials.query("experiment == 'fig25_crystals' and curve == 'locate, public'")
    is_solved, seconds = runs.outcome == "success", runs.seconds[runs.k <= 300]
    yield "elser.runs", f"{len(runs)}"
    yield "elser.solved", f"{is_solved.sum()}"
    yield "elser.all_solved_up_to", f"{runs.k[runs.k < runs.k[~is_solved].min()].max()}"
    yield "elser.longest", f"{np.ceil(runs.seconds.max()):.0f}"
    yield "elser.median_to_300", f"{seconds.median():.1f}"
    yield "elser.longest_to_300", f"{seconds.max():.1f}"

    rows = summary[summary.experiment == "fig27_hazards"]
    is_noisy = is_noisy_hazard(rows)
    for name, part in (("exact", rows[~is_noisy]), ("noisy", rows[is_noisy])):
        yield f"hazards.{name}", f"{part.wrong.sum() / part.recovered.sum():.2%}"
    for name, part in (("blurred", rows[~is_noisy]), ("near-periodic", rows[is_noisy])):
        for column in ("trials", "recovered", "wrong"):
            yield f"hazards.{name}.{column}", f"{part[column][part.hazard == name].sum()}"


def _of_the_files(folder: Path) -> Named:
    measurements = read_table(folder / "measurements.csv")
    yield "measurements.all", f"{len(measurements)}"
    yield "measurements.recovered", f"{(measurements.status == 'recovered').sum()}"

    crystals = read_table(folder / "structures.csv")
    is_surveyed, is_generated = crystals.half.notna(), crystals["name"].str.startswith("molecule_")
    parts = {"survey": crystals[is_surveyed], "structures": crystals[~is_surveyed & ~is_generated]}
    parts |= {str(half): rows for half, rows in crystals.groupby("half")}
    for name, rows in parts.items():
        marks = rows[["solved", "complete", "needs_no_edit", "group_right"]].eq(True)
        is_recovered = rows.status == "recovered"
        counts = {"all": len(rows), **marks.sum(), "recovered": is_recovered.sum()}
        counts["unread"] = (rows.status == "bad input").sum()
        counts["wrong"] = (is_recovered & ~(marks.solved & marks.group_right)).sum()
        yield from ((f"{name}.{column}", f"{count}") for column, count in counts.items())
        yield f"{name}.elements", f"{rows.elements_right[rows.radiation == 'x-ray'].mean():.0%}"
        yield f"{name}.r1", f"{rows.r1.median():.3f}"
