"""Cycles of smtbx's least squares, the refinement behind Olex2. It needs cctbx-base.

Run by structures.py, which may use another Python for it: reads an .npz and a .res, prints JSON.
"""

import json
import sys
import time

import numpy as np
from cctbx import miller, xray
from cctbx.array_family import flex
from smtbx import utils
from smtbx.refinement import constraints, least_squares

if __name__ == "__main__":
    data, model = (
        np.load(sys.argv[1]),
        xray.structure.from_shelx(filename=sys.argv[2], strictly_shelxl=False),
    )
    indices = flex.miller_index(list(map(tuple, data["hkl"].tolist())))
    arrays = flex.double(data["intensity"].tolist()), flex.double(data["sigma"].tolist())
    measured = miller.array(miller.set(model, indices, False), *arrays)
    measured = measured.set_observation_type_xray_intensity().merge_equivalents().array()
    measured = measured.remove_systematic_absences().resolution_filter(d_min=0.8)
    model.convert_to_anisotropic()
    for atom in model.scatterers():
        atom.flags.set_grad_site(True).set_grad_u_aniso(True).set_grad_u_iso(False)
        atom.flags.set_grad_occupancy(False)
    unknowns = constraints.reparametrisation(model, [], utils.connectivity_table(model))
    weights = least_squares.mainstream_shelx_weighting(a=0.1)
    equations = least_squares.crystallographic_ls(
        measured.as_xray_observations(), unknowns, weighting_scheme=weights
    )
    taken = []
    for _ in range(5):
        start = time.perf_counter()
        equations.build_up()
        equations.solve()
        taken.append(time.perf_counter() - start)
    print(json.dumps(taken))
