"""`solve_crystal` on simulated molecules, whose reflections gemmi calculates."""

from contextvars import ContextVar
from itertools import count

import gemmi
import numpy as np
import pytest

import sparsephase as sp
from sparsephase.crystals import group_choice
from sparsephase.crystals.find_structure import solve
from sparsephase.crystals.maps import Grid, structure_factors
from sparsephase.crystals.molecules import molecule, reflections_of
from sparsephase.crystals.normalisation import class_keys, prepare_reflections
from sparsephase.crystals.phasing import Phasing
from sparsephase.crystals.symmetry import ignores_absences, likely_symmetries
from sparsephase.numerics import iteration
from sparsephase.numerics.multistart import Effort
from sparsephase.signals.reflections import mirror_of
from sparsephase.study.public_data.refined_models import refined
from sparsephase.study.public_data.structures import load, solve_and_compare


def simulated(group, k=12, resolution=0.8, seed=0):
    """Return the true model of a random molecule of `k` atoms, and its reflections."""
    rng = np.random.default_rng(seed)
    truth = molecule(rng, k, group)
    return refined(truth), reflections_of(rng, truth, resolution)


def share_found(model, found):
    """Return the share of the true sites that have an atom of `found` near them."""
    return np.mean(model.matched(found.positions, found.space_group) >= 0)


@pytest.mark.parametrize("group", ["P 1", "P -1", "C 1 2/c 1", "P 21 21 21", "P 41", "R -3:H"])
def test_atoms_and_group_are_found_from_the_laue_class_and_lattice(group):
    model, given = simulated(group)
    operations = gemmi.SpaceGroup(group).operations().derive_symmorphic()
    operations.add_inversion()
    laue = gemmi.find_spacegroup_by_ops(operations).xhm()
    found = sp.solve_crystal(sp.Reflections(given.hkl, given.intensity, given.cell, laue))
    assert (found.status, share_found(model, found)) == ("recovered", 1)
    assert found.space_group.replace("43", "41") == group  # the hand is not determined
    assert ("fits better" in found.message) == (group != laue)


@pytest.mark.parametrize("group", ["C 1 2 1", "I 1 2 1"])
@pytest.mark.parametrize("seed", range(3))
def test_a_group_comes_in_its_standard_setting(group, seed):
    """These lattices have screw axes too, but the origin belongs on a rotation axis."""
    given = simulated(group, 8)[1]
    given.space_group = group.replace("2", "2/m")
    assert sp.solve_crystal(given, seed=seed).space_group == group


def test_absences_count_against_each_group_that_does_not_explain_them():
    with_screw_axes, plain = (
        prepare_reflections(simulated(group, 30)[1]) for group in ("P 21 21 21", "P 2 2 2")
    )
    verdicts = [
        ignores_absences(with_screw_axes, group) for group in ("P 2 2 2", "P m m 2", "P 21 21 21")
    ]
    assert verdicts == [True, True, False] and not ignores_absences(plain, "P 2 2 2")


def test_a_kept_group_is_never_overruled():
    model, given = simulated("P 1 21/c 1", 8)
    given.space_group = "P 1 21 1"
    kept, free = (sp.solve_crystal(given, keep_group=keep) for keep in (True, False))
    assert (kept.space_group, free.space_group) == ("P 1 21 1", "P 1 21/c 1")
    assert (len(kept.elements), share_found(model, kept)) == (16, 1)


def test_too_low_a_group_is_never_recovered_when_the_time_runs_out(monkeypatch):
    """The clock ticks once each time it is read, so each limit stops the run at another step."""
    given, outcomes = simulated("P -1", 8)[1], set()
    given.space_group = "P 1"

    def lowest_first(*arguments):
        return sorted(likely_symmetries(*arguments), key=lambda each: each.order)

    monkeypatch.setattr(group_choice, "likely_symmetries", lowest_first)
    for limit in [*range(22, 70, 4), 10_000]:
        monkeypatch.setattr(iteration, "_CLOCK", ContextVar("ticks", default=count().__next__))
        found = sp.solve_crystal(given, time_limit=limit, workers=1)
        outcomes.add((found.status, found.space_group))
    assert {("ambiguous", "P 1"), ("recovered", "P -1")} <= outcomes
    assert ("recovered", "P 1") not in outcomes


def test_every_group_has_a_mirror_image():
    for group in gemmi.spacegroup_table():
        assert (mirror_of(group).number != group.number) == group.is_enantiomorphic()


def test_elements_follow_the_formula(crystal, solved):
    assert solved.elements[0] == "Cl" and len(solved.elements) == len(crystal[0].sites)
    assert refined(crystal[0]).graded(solved)[0]["needs_no_edit"]
    assert solved.r1 < 0.04 and solved.resolution == pytest.approx(0.8, abs=0.01)
    assert solved.completeness == pytest.approx(1)


def test_the_answer_does_not_depend_on_the_workers():
    reflections = simulated("P 21 21 21", 30, 1.1)[1]
    one, two = (sp.solve_crystal(reflections, seed=3, workers=n) for n in (1, 2))
    assert one.status == "recovered"
    np.testing.assert_array_equal(one.positions, two.positions)


@pytest.mark.parametrize("group", ["P 1", "P 1 21/c 1"])
@pytest.mark.parametrize("resolution", [0.8, 1.2])
def test_shuffled_intensities_are_never_recovered(rng, group, resolution):
    given = simulated(group, 16, resolution)[1]
    order = np.argsort(gemmi.UnitCell(*given.cell).calculate_d_array(given.hkl))
    shuffled = np.concatenate([rng.permutation(shell) for shell in np.array_split(order, 10)])
    scrambled = sp.Reflections(given.hkl[order], given.intensity[shuffled], given.cell, group)
    assert solve(scrambled, None, Effort(iterations=600)).status == "failed"


def test_heavy_atoms_alone_are_a_partial_solution(rng):
    truth = molecule(rng, 8, "P 1 21/c 1", heavy="I")
    for site in list(truth.sites)[:-1]:
        site.u_iso = 3.0  # so that no reflection shows them
    found = solve(reflections_of(rng, truth), None, Effort(iterations=300))
    assert found.status == "ambiguous" and "light atoms may be missing" in found.message


def test_coarse_data_fails_with_that_reason():
    found = sp.solve_crystal(simulated("P -1", 20, 1.6)[1])
    assert found.status == "failed" and "1.6" in found.message and not found.elements


def test_a_cell_beyond_the_memory_is_refused(crystal):
    hkl = crystal[1].hkl * 300
    huge = sp.Reflections(hkl, crystal[1].intensity, (5000, 5000, 5000, 90, 90, 90), "P 1")
    with pytest.raises(ValueError, match="GB of memory"):
        sp.solve_crystal(huge)


def test_sums_over_atoms_and_reflections_match_their_definitions(crystal, rng):
    data = prepare_reflections(crystal[1])
    positions, weights = rng.random((5, 3)), rng.random(5)
    waves = np.exp(-2j * np.pi * data.hkl @ positions.T)
    factors = structure_factors(data.hkl, positions, weights)
    np.testing.assert_allclose(factors, waves @ weights, atol=1e-4)
    grid = Grid(data, 1.5)
    offsets = grid.peaks(grid.map(factors), 1)[0] - positions[weights.argmax()]
    assert np.abs(offsets - np.rint(offsets)).max() < 0.01


def test_matching_accepts_any_origin_and_hand_but_not_random_atoms(crystal, rng):
    model = refined(crystal[0])
    assert (model.matched(rng.random(3) - model.positions, "P 1") >= 0).all()
    assert np.mean(model.matched(rng.random(model.positions.shape), "P 1") >= 0) < 0.3


@pytest.mark.parametrize(
    "file, model", [("zp2/ZP2.hkl", "zp2/ZP2.ins"), ("7n2l/7n2l.mtz", "7n2l/7n2l.pdb")]
)
def test_public_structures_are_solved(public_data, file, model):
    if not (public_data("structures") / file).exists():
        pytest.skip("no public structures")
    row = solve_and_compare(*load(public_data("structures"), {"file": file, "model": model}, 0))[1]
    assert row["solved"] and row["status"] == "recovered"


def test_one_heavy_atom_is_placed_by_its_vectors_to_its_images(rng):
    truth = molecule(rng, 30, "P 21 21 21", heavy="Br")
    data = prepare_reflections(reflections_of(rng, truth))
    site = Phasing(data).starts.heavy_sites[0] @ data.basis.T
    bromine = next(each for each in truth.sites if each.element.name == "Br").fract.tolist()
    # The Patterson map knows each coordinate only up to its sign and half a cell.
    assert np.abs(np.cos(4 * np.pi * site) - np.cos(4 * np.pi * np.array(bromine))).max() < 0.05


def test_a_twin_keeps_its_atoms_and_its_group_but_is_not_recovered():
    model, given = simulated("R -3:H", 10, 0.9)
    rotations = np.array([op.rot for op in model.group.operations().sym_ops]) / gemmi.Op.DEN
    # The second domain, with 30% of the crystal, is turned by the twin law (k, h, -l).
    own, turned = (
        class_keys(hkl, rotations, True)
        for hkl in (given.hkl, given.hkl[:, [1, 0, 2]] * [1, 1, -1])
    )
    intensities = dict(zip(own, given.intensity, strict=True))
    given.intensity = 0.7 * given.intensity + 0.3 * np.array([intensities[n] for n in turned])
    found = solve(given, None, Effort(iterations=200))
    assert (found.status, found.space_group, share_found(model, found)) == (
        "ambiguous",
        "R -3:H",
        1,
    )
