"""What a user can say about their data. Imports nothing heavy: `--help` reads it."""

KINDS = ("autocorrelation", "magnitude", "power", "distances")
LAG_LAYOUTS = ("one-sided", "two-sided")
SPECTRUM_LAYOUTS = ("natural", "shifted", "half-even", "half-odd")
LAYOUTS = {
    "autocorrelation": LAG_LAYOUTS,
    "magnitude": SPECTRUM_LAYOUTS,
    "power": SPECTRUM_LAYOUTS,
    "distances": (),
}
CONVENTIONS = ("paper", "numpy")
COLUMNS = ("pairs", "complex", "image")
DECIMALS = ("point", "comma")
# The arguments of `recover` that are also flags, and columns of a sheet.
SETTINGS = ("method", "sparsity", "noise", "seed")

LARGEST_LENGTH = 10**8
# Of the JSON reports.
FORMAT_VERSION = 1
