"""The true signal of a trial. Each module has `draw(point, trial, rng)`."""
