"""Other people's methods, for comparison, each given its best shot."""
