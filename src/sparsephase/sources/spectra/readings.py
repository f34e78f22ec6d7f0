"""Decide whether to read a spectrum as that of real sources, of complex ones, or both in turn.

Real sources give the same power at f and at -f, which are called Friedel mates. Where both were
measured, comparing them settles the question, and mates that agree are folded into one row. This
is the first step of `find_sources`.
"""

import numpy as np

from ...fitting.marquardt import fit
from ...fitting.model import Model
from ...fitting.residuals import residuals_of
from ...fitting.working_spectrum import WorkingSpectrum, is_narrow_band, working_spectrum
from ...numerics.arrays import energy
from ...numerics.iteration import NEVER
from ...signals.spectrum import Spectrum
from .plain_search import PlainSearch
from .task import MAX_FEW_SOURCES, Task

# The two halves of the data are compared only if more than this share of the folded rows were
# measured at both f and -f.
_MIN_PAIRED_SHARE = 0.5
# The comparison clips each bin at this many standard deviations, so hot pixels cannot decide it.
_CLIP_DEVIATIONS = 4
# Mates are identical if the energy of their difference is below this share of that of the variation
# which they have in common.
_IDENTICAL_SHARE = 1e-6
# From this share they are unrelated. Independent mates would give 1.
_UNRELATED_SHARE = 0.7
# Variation below this level of `Residuals.speckle` is too weak for unrelated mates to mean much.
_WEAK_SPECKLE = 0.1
# Among at most this many rows, the fringes of complex sources may show no peak in the odd part.
_MAX_ROWS_HIDING_PEAKS = 1000


def readings_to_try(spectrum: Spectrum, task: Task) -> list[WorkingSpectrum]:
    """Return one reading if `values` or the data settles it, or else the real and the complex one.

    Of two readings, the real one comes first.
    """
    values = task.values
    # Far from frequency 0, the sign of a fringe says nothing about the signs of the values.
    if values == "complex" or (values is None and is_narrow_band(spectrum)):
        return [working_spectrum(spectrum, is_real=False)]
    folded = working_spectrum(spectrum, is_real=True, folded=True)
    is_dft = spectrum.frequencies is None
    on_line = len(folded.waves.shape) == 1
    # The centre of a DFT is known, so it can be folded at once if the user says that the values are
    # real, or if its mates are copies of each other, which `repeats` counts as one measurement.
    if is_dft and (
        values or ((folded.repeats == 1).all() and _has_enough_mates(folded, len(folded.rows)))
    ):
        return [folded]
    as_complex = working_spectrum(spectrum, is_real=False)
    has_mates = _has_enough_mates(folded, len(as_complex))
    if has_mates and _mates_differ_by_noise(folded, as_complex, task):
        return [folded]
    if has_mates and not values and (is_dft or not on_line):
        return [as_complex]
    # A scan along a line may have its true centre anywhere, so it is not folded, and mates that
    # differ do not rule out real values.
    as_real = working_spectrum(spectrum, is_real=True, folded=not on_line)
    return [as_real] if values else [as_real, as_complex]


def _has_enough_mates(folded: WorkingSpectrum, unfolded_rows: int) -> bool:
    return unfolded_rows > (1 + _MIN_PAIRED_SHARE) * len(folded)


def _mates_differ_by_noise(folded: WorkingSpectrum, unfolded: WorkingSpectrum, task: Task) -> bool:
    """Say whether the difference between the powers at f and -f can be put down to noise."""
    single = fit(Model.single(folded), NEVER, steps=5)
    folded_row = np.zeros(len(unfolded), int)
    folded_row[unfolded.rows] = folded.rows
    deviation = np.sqrt(single.variance[folded_row])
    # Split the variation about the envelope into the parts that are odd and even in f.
    odd = (unfolded.power - folded.power[folded_row]) / deviation
    odd = np.clip(odd, -_CLIP_DEVIATIONS, _CLIP_DEVIATIONS)
    even = np.clip(single.residual[folded_row] / deviation, -_CLIP_DEVIATIONS, _CLIP_DEVIATIONS)
    if energy(odd) < _IDENTICAL_SHARE * energy(even):
        return True
    # A few complex sources put fringes in the odd part, which show as peaks among its lags.
    highest_peak = np.abs(unfolded.waves.image(odd)).max() ** 2 / energy(odd)
    is_white = highest_peak < residuals_of(single).threshold
    # Many complex sources give no such peak, but strong speckle that is unrelated at f and -f.
    # Noise is unrelated too, so weak variation is no evidence of them.
    are_related = energy(odd) < _UNRELATED_SHARE * energy(even)
    if not (is_white and (are_related or residuals_of(single).speckle < _WEAK_SPECKLE)):
        return False
    if task.values or len(unfolded) > _MAX_ROWS_HIDING_PEAKS:
        return True
    # The odd part of noise holds half of its energy, and no fit of a few sources leaves less.
    search = PlainSearch(Model.plain(unfolded), task)
    search.beam.run(width=2, most=MAX_FEW_SOURCES)
    fits = search.finalists()
    least_noise = min(
        (energy(each.residual) / (1 - each.unknowns / len(unfolded)) for each in fits),
        default=np.inf,
    )
    return bool(least_noise > energy(unfolded.power - folded.power[folded_row]))
