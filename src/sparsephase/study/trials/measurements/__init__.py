"""The second part of a trial: measure its signal, with the point's noise.

Each module has `measure(instance)`, which `parts.measure` calls. It returns the data for the
method, and by name the facts that a curve may list under `told`. Measurements are never stored:
the noise comes from the instance's own random numbers, so a score can measure again.

spikes.py
    The lags of spikes on a grid, or the power of their DFT.
hazards.py
    A misleading input, in the form of a file that has been read.
sources.py
    The spectrum of sources off the grid, or their distances.
"""

from typing import Any


def chosen_facts(facts: dict[str, Any], told: list[str]) -> dict[str, Any]:
    """Return those of a measurement's facts that are named in `told`.

    The `seed` is no fact of the measurement. methods/own.py adds it.
    """
    return {name: facts[name] for name in told if name != "seed"}
