"""A table of numbers to the measurement that it stands for, one module per kind."""
