"""What a user can say about their data: the reading flags, their choices, and their checks.

The command line, the sample sheet and `read` each build a `Reading`, which the readers consult.
`--help` takes its choices from here, so this module must import nothing heavy.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from ..numerics.checks import check_choice, check_non_negative

# The kinds of measurement that are spectra, and all kinds that both `recover` and `locate` take.
SPECTRA = ("magnitude", "power", "decibels")
KINDS = ("autocorrelation", *SPECTRA, "distances")
# The choices of --layout.
LAG_LAYOUTS = ("one-sided", "two-sided", "circular")
SPECTRUM_LAYOUTS = ("natural", "shifted", "half-even", "half-odd", "half-short")
# Every kind, with the layouts that it can have.
LAYOUTS = {
    "autocorrelation": LAG_LAYOUTS,
    "distances": (),
    "reflections": (),
    "waveform": (),
} | dict.fromkeys(SPECTRA, SPECTRUM_LAYOUTS)
# The choices of --convention, --columns, --decimal, --missing, --axis, --radiation and --values.
CONVENTIONS = ("paper", "numpy")
COLUMNS = ("pairs", "complex", "image", "uv", "uvw")
DECIMALS = ("point", "comma")
MISSING = ("nan", "zero")
AXES = ("frequency", "wavelength")
RADIATIONS = ("x-ray", "electron", "neutron")
VALUES = ("positive", "real", "complex")
# The suffixes under which a crystal structure can be written.
STRUCTURE_SUFFIXES = (".res", ".cif", ".pdb", ".mtz", ".ccp4")
# For each command, the solver's arguments that are also its flags, and columns of a sample sheet.
SETTINGS = {
    "recover": ("method", "sparsity", "noise", "seed", "time_limit", "budget"),
    "locate": ("count", "values", "seed", "time_limit", "workers"),
    "crystal": ("seed", "time_limit", "workers", "keep_group"),
}

# The longest signal in samples, and the longest list of distances. The limit keeps a wrong number
# in a file from asking for all the memory. Messages and docs quote it.
LARGEST_LENGTH = 10**8
# The largest text, or unpacked gzip file, in bytes. Both are held in memory whole.
LARGEST_TEXT = 2**29
# The version that JSON reports and structure files state.
FORMAT_VERSION = 1

# The kinds that a flag applies to. A flag that is not listed is allowed with any kind.
_KINDS_OF_FLAG = {
    "convention": ("autocorrelation",),
    "layout": ("autocorrelation", *SPECTRA),
    **dict.fromkeys(("missing", "mask", "axis", "envelope"), SPECTRA),
    "band": (*SPECTRA, "waveform"),
    **dict.fromkeys(("error", "loop"), ("distances",)),
    **dict.fromkeys(("ins", "cell", "space_group", "formula"), ("reflections",)),
    **dict.fromkeys(("labels", "radiation"), ("reflections",)),
    "resolution": ("distances", "reflections"),
}
# The flags that one of `recover` and `locate` takes, and the other refuses.
_EXCLUSIVE_FLAGS = {
    "recover": ("resolution",),
    "locate": ("axis", "band", "envelope", "error", "loop"),
}


@dataclass(frozen=True)
class Reading:
    """What the user says about one file. A field that is None is left to detection.

    Each field is the flag of the same name, and `read` describes most of them. These five are for
    `locate` alone. Raises ValueError if a field has no valid value, or does not apply to `kind`.

    Attributes
    ----------
    axis : str or None
        Whether the first column holds each "frequency" or "wavelength".
    band : tuple of float or None
        The range of the first column that is kept; for an array, of |f| in cycles a pixel.
    envelope : str or None
        The path of an array that multiplies the power, or "flat" if nothing does.
    error : float or None
        The standard deviation of a distance.
    loop : float or None
        The length of the loop that the points of a list of distances lie on.
    """

    kind: str
    layout: str | None = None
    convention: str | None = None
    columns: str | None = None
    resolution: float | None = None
    decimal: str | None = None
    variable: str | None = None
    missing: str | None = None
    mask: str | None = None
    axis: str | None = None
    band: tuple[float, float] | None = None
    envelope: str | None = None
    error: float | None = None
    loop: float | None = None
    ins: str | None = None
    cell: Sequence[float] | None = None
    space_group: str | None = None
    formula: str | None = None
    labels: str | None = None
    radiation: str | None = None

    def __post_init__(self) -> None:
        check_choice("kind", self.kind, tuple(LAYOUTS))
        for name, kinds in _KINDS_OF_FLAG.items():
            if getattr(self, name) is not None and self.kind not in kinds:
                raise ValueError(f"--{name.replace('_', '-')} does not apply to --kind {self.kind}")
        allowed = {
            "layout": LAYOUTS[self.kind],
            "convention": CONVENTIONS,
            "decimal": DECIMALS,
            "missing": MISSING,
            "axis": AXES,
            "radiation": RADIATIONS,
        }
        for name, options in allowed.items():
            if getattr(self, name) is not None:
                check_choice(f"--{name}", getattr(self, name), options)
        for name in ("resolution", "loop"):
            if getattr(self, name) is not None:
                check_non_negative(f"--{name}", getattr(self, name))
                if not getattr(self, name):
                    raise ValueError(f"--{name} must be above 0")
        if self.form and self.kind not in ("autocorrelation", *SPECTRA):
            raise ValueError(f"--columns {self.form} does not apply to --kind {self.kind}")
        if self.band is not None and not (len(self.band) == 2 and self.band[0] < self.band[1]):
            raise ValueError(f"--band takes a lower and a higher end, not {self.band}")

    @property
    def form(self) -> str | None:
        """The form that `columns` names, such as "uv" in "uv:2,3,5", or None."""
        form = (self.columns or "").partition(":")[0]
        return form if form in COLUMNS else None

    @property
    def picks(self) -> list[str]:
        """The names or numbers that `columns` lists: "2", "3" and "5" in "uv:2,3,5"."""
        listed = (self.columns or "").removeprefix(self.form or "").removeprefix(":")
        return [pick.strip() for pick in listed.split(",") if pick.strip()]

    def check_for(self, command: str) -> None:
        """Raise ValueError unless "recover", "locate" or "crystal" takes this kind and flags."""
        if (command == "crystal") != (self.kind == "reflections"):
            raise ValueError(
                f"{command} does not take the kind {self.kind}: reflections go with crystal"
            )
        if command == "recover" and self.kind == "waveform":
            raise ValueError("--kind waveform belongs to locate, not to recover")
        if command == "crystal":
            return
        for other, names in _EXCLUSIVE_FLAGS.items():
            for name in names:
                if other != command and getattr(self, name) is not None:
                    raise ValueError(f"--{name} belongs to {other}, not to {command}")
