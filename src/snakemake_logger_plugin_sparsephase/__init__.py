"""A logger for Snakemake that shows a progress bar in place of a paragraph for each job.

Snakemake finds it by the name of this folder, for `--logger sparsephase`. It still keeps its full
log in .snakemake/log. Warnings and errors are shown in full, and so is all of a dry run and of a
run with `--verbose`. Without a terminal, the bar becomes a line for each quarter of the work.
"""

import logging
import sys
import time

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

# Without a terminal, progress is reported this many times, unless the lines would come faster.
_PLAIN_STEPS, _MIN_SECONDS_BETWEEN_LINES = 4, 10
# The forecast counts as much as this share of the work, when the pace so far is judged.
_WEIGHT_OF_FORECAST = 0.1


class LogHandler(LogHandlerBase):
    """Follows the jobs that the workflow's `announce` has listed, with their estimated seconds."""

    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        stream = sys.stdout if self.common_settings.stdout else sys.stderr
        self.console = Console(file=stream, markup=False, highlight=False, emoji=False)
        # Until the workflow announces a run, lines are held back. `--report` and others never do.
        self.held: list[str] | None = []
        self.bar: Progress | None = None
        self.pending: dict[int, float] = {}
        self.total = self.start = self.last_line = 0.0
        self.steps_shown = 0

    def emit(self, record: logging.LogRecord) -> None:
        """Move the bar, or show the record, or leave it to the full log."""
        event = getattr(record, "event", None)
        if hasattr(record, "job_seconds"):
            self._begin(record)
        elif event == LogEvent.JOB_FINISHED and self.total:
            self._advance(record.job_id)  # type: ignore[attr-defined]

        if (
            self.common_settings.dryrun
            or self.common_settings.verbose
            or record.levelno >= logging.WARNING
            or getattr(record, "is_for_user", False)
        ):
            self._show(self.format(record))
        elif self.held is not None and event is None:
            self.held.append(self.format(record))

    def close(self) -> None:
        """End the bar, and show what a run without jobs has said."""
        self._end_bar()
        for line in self.held or []:
            self._show(line)
        self.held = None
        super().close()

    def _show(self, text: str) -> None:
        if text and text != "None":
            self.console.out(text)

    def _begin(self, record: logging.LogRecord) -> None:
        self.held, self.pending = None, dict(record.job_seconds)  # type: ignore[attr-defined]
        self.total, self.cores = sum(self.pending.values()), record.cores  # type: ignore[attr-defined]
        self.start = self.last_line = time.monotonic()
        if self.console.is_terminal and not self.common_settings.verbose:
            columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
            self.bar = Progress(
                *columns,
                TextColumn("{task.description}"),
                console=self.console,
                transient=True,
                refresh_per_second=1,
            )
            self.task = self.bar.add_task("", total=self.total)
            self.bar.start()

    def _advance(self, job: int) -> None:
        self.pending.pop(job, None)
        left, now = sum(self.pending.values()), time.monotonic()
        done, prior = self.total - left, _WEIGHT_OF_FORECAST * self.total
        pace = (now - self.start + prior / self.cores) / (done + prior)
        words = f"{duration_in_words(pace * left)} left"
        steps = int(_PLAIN_STEPS * done / self.total)
        if not self.pending:
            self._end_bar()
        elif self.bar:
            self.bar.update(self.task, completed=done, description=words)
        elif steps > self.steps_shown and now - self.last_line > _MIN_SECONDS_BETWEEN_LINES:
            self.steps_shown, self.last_line = steps, now
            self._show(f"{done / self.total:.0%} done, {words}")

    def _end_bar(self) -> None:
        if self.bar:
            self.bar.stop()
        self.bar = None


def duration_in_words(seconds: float) -> str:
    """Return an estimate of time no more exactly than it is known, such as "about 3 minutes"."""
    if seconds < 45:
        return "under a minute"
    if seconds < 90:
        return "about a minute"
    if seconds < 90 * 60:
        return f"about {seconds / 60:.0f} minutes"
    return f"about {seconds / 3600:.0f} hours"
