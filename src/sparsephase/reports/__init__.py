"""From a data file to a report and its plot, for the command line and the study's sample sheet.

A report module reads a file with formats/, calls a solver, and returns a report. Every report has
`status`, `notes`, `as_json()` and `write(path)`. Its plot module has `draw(report)`, and is
separate so that Matplotlib loads only when a plot is wanted. In reading order:

- recover_report.py and spike_plot.py: spikes on a grid, for `recover`. After a failure,
  recover_advice.py suggests what to try.
- locate_report.py and source_plot.py: sources off the grid, for `locate`.
- crystal_report.py and molecule_plot.py: a crystal structure, for `crystal`.
"""

# The colours that the plots share.
BLUE = "#0173b2"  # data, spikes and sources
ORANGE = "#de8f05"  # the fit
GREEN = "#029e73"  # the envelope
