"""Files to measurements, and results to files. Nothing here solves or draws."""
