"""A sheet of the user's own files, one job each."""
