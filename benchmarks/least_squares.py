"""Time cycles of smtbx's least squares, the refinement behind Olex2.

python benchmarks/least_squares.py REFLECTIONS.npz MODEL.res

The table `cycle` of structures.py runs this, in a Python that has cctbx-base and need not have
sparsephase. The .npz holds hkl, intensity and sigma. It prints a JSON list of each cycle's seconds.
"""

import json
import sys
import time

import numpy as np
from cctbx import miller, xray
from cctbx.array_family import flex
from smtbx import utils
from smtbx.refinement import constraints, least_squares

# The finest data that `solve_crystal` uses, so that both get the same reflections.
FINEST_SPACING_ANGSTROM = 0.8
# structures.py takes the median of this many cycles.
TIMED_CYCLES = 5


def time_cycles(reflections_path: str, model_path: str) -> list[float]:
    """Return the seconds of each cycle, with every position and an anisotropic U refined."""
    data = np.load(reflections_path)
    model = xray.structure.from_shelx(filename=model_path, strictly_shelxl=False)
    indices = flex.miller_index(list(map(tuple, data["hkl"].tolist())))
    arrays = flex.double(data["intensity"].tolist()), flex.double(data["sigma"].tolist())
    measured = miller.array(miller.set(model, indices, False), *arrays)
    measured = measured.set_observation_type_xray_intensity().merge_equivalents().array()
    measured = measured.remove_systematic_absences()
    measured = measured.resolution_filter(d_min=FINEST_SPACING_ANGSTROM)

    model.convert_to_anisotropic()
    for atom in model.scatterers():
        atom.flags.set_grad_site(True).set_grad_u_aniso(True).set_grad_u_iso(False)
        atom.flags.set_grad_occupancy(False)
    unknowns = constraints.reparametrisation(model, [], utils.connectivity_table(model))
    weights = least_squares.mainstream_shelx_weighting(a=0.1)
    equations = least_squares.crystallographic_ls(
        measured.as_xray_observations(), unknowns, weighting_scheme=weights
    )

    seconds = []
    for _ in range(TIMED_CYCLES):
        start = time.perf_counter()
        equations.build_up()
        equations.solve()
        seconds.append(time.perf_counter() - start)
    return seconds


if __name__ == "__main__":
    print(json.dumps(time_cycles(sys.argv[1], sys.argv[2])))
