"""Arrays, FFTs, least squares and solvers. Nothing here knows what a measurement means."""
