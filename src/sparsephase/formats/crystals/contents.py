"""What a file says of a crystal. Nothing else is read: no atom, phase or calculated amplitude."""

from dataclasses import dataclass, fields

from ...numerics.arrays import Array


@dataclass(frozen=True)
class Contents:
    """None is what the file leaves unsaid. `values` are amplitudes if `are_amplitudes`."""

    hkl: Array | None = None
    values: Array | None = None
    sigma: Array | None = None
    are_amplitudes: bool | None = None
    columns: str | None = None
    cell: tuple[float, ...] | None = None
    space_group: str | None = None
    formula: str | None = None
    wavelength: float | None = None
    hklf: str | None = None

    def __or__(self, other: "Contents") -> "Contents":
        """These, and the other's where these are silent."""
        pairs = ((getattr(self, field.name), getattr(other, field.name)) for field in fields(self))
        return Contents(*(own if own is not None else others for own, others in pairs))
