"""`make verify`: run a sample of the published trials again, and compare their outcomes."""
