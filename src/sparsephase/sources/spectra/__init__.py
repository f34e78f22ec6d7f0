"""Sources from a power spectrum: find a few by their fringes or many by a search, and judge."""
