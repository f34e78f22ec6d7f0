"""Trials beyond the paper's: instruments, crystals, distances, and inputs meant to mislead."""
