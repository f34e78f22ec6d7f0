"""What a user can say about their data. Imports nothing heavy: `--help` reads it."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..numerics.checks import check_choice, check_level

SPECTRA = ("magnitude", "power", "decibels")
KINDS = ("autocorrelation", *SPECTRA, "distances")
LAG_LAYOUTS = ("one-sided", "two-sided", "circular")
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
RADIATIONS = ("x-ray", "electron", "neutron")
VALUES = ("positive", "real", "complex")
# The arguments of each command that are also flags, and columns of a sheet.
SETTINGS = {
    "recover": ("method", "sparsity", "noise", "seed", "time_limit", "budget"),
    "locate": ("count", "values", "seed", "time_limit", "workers"),
    "crystal": ("seed", "time_limit", "workers", "keep_group"),
}

LARGEST_LENGTH, LARGEST_TEXT = 10**8, 2**29
# Of the JSON reports.
FORMAT_VERSION = 1

_KINDS_OF = {
    "convention": ("autocorrelation",),
    "layout": ("autocorrelation", *SPECTRA),
    **dict.fromkeys(("missing", "mask", "axis", "envelope"), SPECTRA),
    "band": (*SPECTRA, "waveform"),
    **dict.fromkeys(("error", "loop"), ("distances",)),
    **dict.fromkeys(("ins", "cell", "space_group", "formula"), ("reflections",)),
    **dict.fromkeys(("labels", "radiation"), ("reflections",)),
    "resolution": ("distances", "reflections"),
}
_ONLY = {"recover": ("resolution",), "locate": ("axis", "band", "envelope", "error", "loop")}


@dataclass(frozen=True)
class Reading:
    """None leaves a matter to detection. `mask`, `envelope` and `ins` name files."""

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
        for name, kinds in _KINDS_OF.items():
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
                check_level(f"--{name}", getattr(self, name))
                if not getattr(self, name):
                    raise ValueError(f"--{name} must be above 0")
        if self.form and self.kind not in ("autocorrelation", *SPECTRA):
            raise ValueError(f"--columns {self.form} does not apply to --kind {self.kind}")
        if self.band is not None and not (len(self.band) == 2 and self.band[0] < self.band[1]):
            raise ValueError(f"--band takes a lower and a higher end, not {self.band}")

    @property
    def form(self) -> str | None:
        """`columns` is a form, a list of columns, or both, as "uv:2,3,5"."""
        form = (self.columns or "").partition(":")[0]
        return form if form in COLUMNS else None

    @property
    def picks(self) -> list[str]:
        listed = (self.columns or "").removeprefix(self.form or "").removeprefix(":")
        return [pick.strip() for pick in listed.split(",") if pick.strip()]

    def check_for(self, command: str) -> None:
        if (command == "crystal") != (self.kind == "reflections"):
            raise ValueError(
                f"{command} does not take the kind {self.kind}: reflections go with crystal"
            )
        if command == "recover" and self.kind == "waveform":
            raise ValueError("--kind waveform belongs to locate, not to recover")
        for other, names in _ONLY.items() if command != "crystal" else ():
            for name in names:
                if other != command and getattr(self, name) is not None:
                    raise ValueError(f"--{name} belongs to {other}, not to {command}")
