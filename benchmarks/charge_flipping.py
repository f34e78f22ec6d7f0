"""Time smtbx's charge flipping, the solver behind Olex2, from reflections to peaks.

python benchmarks/charge_flipping.py REFLECTIONS.npz TIME_LIMIT SEED...

The table `peer` of structures.py runs this, in a Python that has cctbx-base and need not have
sparsephase. The .npz holds hkl, intensity, sigma, cell and group. It prints a JSON list with one
result of `solve` for each seed.
"""

import json
import sys
import time

import numpy as np
from cctbx import crystal, maptbx, miller
from cctbx.array_family import flex
from smtbx.ab_initio import charge_flipping

# The finest data that `solve_crystal` uses, so that both get the same reflections.
FINEST_SPACING_ANGSTROM = 0.8
# The peak list has room for an atom in each such volume, and for a few more. That is generous,
# since an atom of an organic crystal takes about 18 cubic ångström.
VOLUME_PER_PEAK_ANGSTROM3 = 12
SPARE_PEAKS = 6


def solve(data: dict, seed: int, time_limit: float) -> dict:
    """Return the "seconds" of one run, and the fractional "positions" of the peaks that it found.

    The run starts afresh until it has a solution. It has no peaks if `time_limit` seconds pass.
    """
    flex.set_random_seed(seed)
    symmetry = crystal.symmetry(tuple(data["cell"].tolist()), str(data["group"]))
    indices = flex.miller_index(list(map(tuple, data["hkl"].tolist())))
    arrays = flex.double(data["intensity"].tolist()), flex.double(data["sigma"].tolist())
    start = time.perf_counter()
    measured = miller.array(
        miller.set(symmetry, indices, False), *arrays
    ).set_observation_type_xray_intensity()
    amplitudes = measured.merge_equivalents().array().remove_systematic_absences().f_sq_as_f()
    amplitudes = amplitudes.resolution_filter(d_min=FINEST_SPACING_ANGSTROM)
    normalisations = charge_flipping.amplitude_quasi_normalisations
    try:
        normalisations(amplitudes.expand_to_p1())
    except AssertionError:  # its curve of mean intensities went below 0
        normalisations = None  # smtbx's default, which leaves the amplitudes as they are

    solutions, peaks = [], []
    while not solutions and time.perf_counter() - start < time_limit:
        solving = charge_flipping.solving_iterator(
            charge_flipping.weak_reflection_improved_iterator(delta=None),
            amplitudes,
            yield_during_delta_guessing=True,
            yield_solving_interval=10,
            normalisations_for=normalisations,
            max_attempts_to_get_phase_transition=2,  # a third raises an error under Python 3
        )
        for _ in solving:
            if time.perf_counter() - start > time_limit:
                break
        solutions = solving.f_calc_solutions
    if solutions:
        image = solutions[0][0].fft_map(symmetry_flags=maptbx.use_space_group_symmetry)
        peaks_in_cell = symmetry.unit_cell().volume() / VOLUME_PER_PEAK_ANGSTROM3
        max_peaks = int(peaks_in_cell / symmetry.space_group().order_z()) + SPARE_PEAKS
        found = image.peak_search(
            maptbx.peak_search_parameters(min_distance_sym_equiv=1.0, max_clusters=max_peaks)
        )
        peaks = list(found.all().sites())
    return {"seconds": time.perf_counter() - start, "positions": peaks}


if __name__ == "__main__":
    path, time_limit, *seeds = sys.argv[1:]
    print(json.dumps([solve(np.load(path), int(seed), float(time_limit)) for seed in seeds]))
