"""What a user can say about their data. Imports nothing heavy: `--help` reads it."""

SPECTRA = ("magnitude", "power", "decibels")
KINDS = ("autocorrelation", *SPECTRA, "distances")
LAG_LAYOUTS = ("one-sided", "two-sided")
SPECTRUM_LAYOUTS = ("natural", "shifted", "half-even", "half-odd", "half-short")
LAYOUTS = {
    "autocorrelation": LAG_LAYOUTS,
    "distances": (),
    "reflections": (),
    "waveform": (),
} | dict.fromkeys(SPECTRA, SPECTRUM_LAYOUTS)
CONVENTIONS = ("paper", "numpy")
COLUMNS = ("pairs", "complex", "image", "uv", "uvw")
DECIMALS = ("point", "comma")
MISSING = ("nan", "zero")
AXES = ("frequency", "wavelength")
STRUCTURES = (".res", ".cif", ".pdb", ".mtz", ".ccp4")
VALUES = ("positive", "real", "complex")
# The arguments of each command that are also flags, and columns of a sheet.
SETTINGS = {
    "recover": ("method", "sparsity", "noise", "seed", "time_limit", "budget"),
    "locate": ("count", "values", "seed", "time_limit", "workers"),
    "crystal": ("seed", "time_limit", "workers"),
}

LARGEST_LENGTH, LARGEST_TEXT = 10**8, 2**29
# Of the JSON reports.
FORMAT_VERSION = 1
