"""The report and plot of `crystal`, against molecules that are known."""

import json

import gemmi
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import pdist

from sparsephase.cli import main
from sparsephase.formats.flags import Reading
from sparsephase.reports import molecule_plot
from sparsephase.reports.crystal_report import crystal_file


def test_the_report_and_plot_hold_the_simulated_molecule(tmp_path):
    assert main(["simulate", "--molecule", "P21", "-k", "8", "-o", str(tmp_path / "m.hkl")]) == 0
    truth = gemmi.read_small_structure(str(tmp_path / "m.truth.cif"))
    report = crystal_file(tmp_path / "m.hkl", Reading("reflections"), workers=1)
    verdict = json.loads(json.dumps(report.as_json(), allow_nan=False))
    assert (verdict["status"], verdict["k"]) == ("recovered", 8) and verdict["r1"] < 0.1
    assert sorted(verdict["elements"]) == sorted(site.element.name for site in truth.sites)
    assert gemmi.SpaceGroup(verdict["space_group"]) == gemmi.SpaceGroup("P21")
    np.testing.assert_allclose(verdict["cell"], truth.cell.parameters, atol=0.01)
    # Distances between atoms do not depend on the origin or the hand.
    found = [truth.cell.orthogonalize(gemmi.Fractional(*x)).tolist() for x in verdict["positions"]]
    true = [site.orth(truth.cell).tolist() for site in truth.sites]
    np.testing.assert_allclose(np.sort(pdist(found)), np.sort(pdist(true)), atol=0.05)
    assert len(molecule_plot.draw(report).axes[0].patches) == 8


def test_a_flat_molecule_is_drawn_to_scale_with_its_bonds_and_ellipses():
    # In ångström: a bent chain C-C-O, and a nitrogen atom too far away to be bonded.
    places = np.array([[0, 0, 0], [1.5, 0, 0], [2.2, 0, 1.2], [6, 0, 0]])
    displacements = np.tile(np.diag([0.04, 0.09, 0.01]), (4, 1, 1))
    axes = Figure().subplots()
    cell = (10, 12, 8, 90, 90, 90)
    molecule_plot.draw_molecule(axes, cell, places / cell[:3], list("CCON"), displacements)

    centres = [ellipse.center for ellipse in axes.patches]
    np.testing.assert_allclose(np.sort(pdist(centres)), np.sort(pdist(places)))
    bonds = [pdist(ends)[0] for ends in axes.collections[0].get_segments()]
    assert sorted(bonds) == pytest.approx([np.hypot(0.7, 1.2), 1.5])
    # The view is along y, so the deviations of 0.1 Å along z and 0.2 Å along x are seen. The
    # ellipsoid of 50% probability reaches 1.538 deviations to either side.
    for ellipse in axes.patches:
        assert (ellipse.width, ellipse.height) == pytest.approx((0.3076, 0.6152))
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["C", "N", "O"]
