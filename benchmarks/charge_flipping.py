"""smtbx's charge flipping, the solver behind Olex2, from reflections to peaks. It needs cctbx-base.

Run by structures.py, which may use another Python for it: reads an .npz, and prints JSON.
"""

import json
import sys
import time

import numpy as np
from cctbx import crystal, maptbx, miller
from cctbx.array_family import flex
from smtbx.ab_initio import charge_flipping


def solve(data: dict, seed: int, time_limit: float) -> dict:
    flex.set_random_seed(seed)
    symmetry = crystal.symmetry(tuple(data["cell"].tolist()), str(data["group"]))
    indices = flex.miller_index(list(map(tuple, data["hkl"].tolist())))
    arrays = flex.double(data["intensity"].tolist()), flex.double(data["sigma"].tolist())
    start = time.perf_counter()
    measured = miller.array(
        miller.set(symmetry, indices, False), *arrays
    ).set_observation_type_xray_intensity()
    amplitudes = measured.merge_equivalents().array().remove_systematic_absences().f_sq_as_f()
    amplitudes = amplitudes.resolution_filter(d_min=0.8)
    solutions, peaks, normalisations = [], [], charge_flipping.amplitude_quasi_normalisations
    try:
        normalisations(amplitudes.expand_to_p1())
    except AssertionError:  # its curve went below 0, so it gets its default: none
        normalisations = None
    while not solutions and time.perf_counter() - start < time_limit:
        solving = charge_flipping.solving_iterator(
            charge_flipping.weak_reflection_improved_iterator(delta=None),
            amplitudes,
            yield_during_delta_guessing=True,
            yield_solving_interval=10,
            normalisations_for=normalisations,
            max_attempts_to_get_phase_transition=2,  # its third raises an error under Python 3
        )
        for _ in solving:
            if time.perf_counter() - start > time_limit:
                break
        solutions = solving.f_calc_solutions
    if solutions:
        image = solutions[0][0].fft_map(symmetry_flags=maptbx.use_space_group_symmetry)
        most = int(symmetry.unit_cell().volume() / 12 / symmetry.space_group().order_z()) + 6
        found = image.peak_search(
            maptbx.peak_search_parameters(min_distance_sym_equiv=1.0, max_clusters=most)
        )
        peaks = list(found.all().sites())
    return {"seconds": time.perf_counter() - start, "positions": peaks}


if __name__ == "__main__":
    path, time_limit, *seeds = sys.argv[1:]
    print(json.dumps([solve(np.load(path), int(seed), float(time_limit)) for seed in seeds]))
