"""A file in, a verdict out: the step that the command line and the sample sheet share."""
