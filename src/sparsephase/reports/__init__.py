"""A file in, a report and its plot out: what the command line and the sample sheet share."""

BLUE, ORANGE, GREEN = "#0173b2", "#de8f05", "#029e73"
