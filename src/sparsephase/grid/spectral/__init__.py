"""Spikes fitted to the spectrum itself, where bins can be missing and the DFT can be short."""
