"""The one model of a measured spectrum: its terms, its fit, its criterion and its errors."""
