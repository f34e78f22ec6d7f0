"""The pictures that `--plot` draws."""

BLUE, ORANGE, GREEN = "#0173b2", "#de8f05", "#029e73"
