"""The model of a measured spectrum (sources, envelope, background, noise), and its fit."""
