"""Signals and what is measured of them: autocorrelations, images, alignment, identifiability."""
