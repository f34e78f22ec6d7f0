"""Checks on scalar arguments, and the package's own exception.

Entry points call the checks before they start work. Each raises a `ValueError` whose message
has the argument's `name`. Arrays are checked by `arrays.as_numbers`.
"""

from math import inf
from numbers import Integral, Real


def check_count(name: str, value: object, least: int = 0) -> None:
    """Raise `ValueError` unless `value` is an integer of at least `least`, and not a bool."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_non_negative(name: str, value: object) -> None:
    """Raise `ValueError` unless `value` is a finite real number of at least 0, and not a bool."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < inf:
        raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}")


def check_choice(name: str, value: object, choices: tuple[object, ...]) -> None:
    """Raise `ValueError` unless `value` is one of `choices`."""
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


class RecoveryError(RuntimeError):
    """A search or a solver ended without an answer, although its input was valid.

    The message says why. For example, `turnpike` raises it if no point set has the given distances,
    or if its budget runs out. An invalid argument raises `ValueError` instead.

    Examples
    --------
    >>> try:
    ...     sp.turnpike([1, 2, 7])
    ... except sp.RecoveryError as error:
    ...     print("no point set" in str(error))
    True
    """
