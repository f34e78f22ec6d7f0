"""Bytes to a table of numbers, whatever the numbers mean."""
