"""Whether an estimate is a recovery, decided from the data alone."""
