"""The types of measured data, and operations on signals that several methods share.

formats/ reads files into these types, and grid/, sources/ and crystals/ solve them. In reading
order:

    autocorrelation   the lags of a signal or an image, and their layouts
    spectrum          `Spectrum`, a measured power spectrum; and its lags
    distances         `Distances`, measured between points on a line or a loop
    reflections       `Reflections`, a crystal's diffraction; and the atoms of a solution
    alignment         the comparison of answers, up to shift, flip and phase
    factors           the test for a signal that is a convolution, and so may not be unique
    simulation        random sources, and what an instrument would measure of them
"""
