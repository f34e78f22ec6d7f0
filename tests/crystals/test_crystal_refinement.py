"""The refined model: its displacements, elements, hand and verdict.

The reflections come from gemmi or from the defining sum, never from the code under test.
"""

from collections import Counter
from dataclasses import replace

import gemmi
import numpy as np
import pytest

import sparsephase as sp
from sparsephase.crystals.atoms import UNIT_U, Atoms
from sparsephase.crystals.completion import Completion
from sparsephase.crystals.elements import Composition, assign_elements
from sparsephase.crystals.finishing import add_missing_atoms, difference_peaks
from sparsephase.crystals.maps import Grid
from sparsephase.crystals.molecules import molecule, reflections_of
from sparsephase.crystals.normalisation import prepare_reflections
from sparsephase.crystals.refinement import Refinement
from sparsephase.crystals.structure_verdict import Candidate
from sparsephase.crystals.symmetry import Symmetry
from sparsephase.formats.shelx import read_cards
from sparsephase.signals.reflections import parse_formula
from sparsephase.study.public_data.refined_models import refined

# The wavelengths of Kα radiation.
COPPER_ANGSTROM = 1.5418
MOLYBDENUM_ANGSTROM = 0.71073


def crystal_of(cell, group, sites):
    """Build a structure from sites, each an element, a fractional position and a U."""
    small = gemmi.SmallStructure()
    small.cell, small.spacegroup_hm = gemmi.UnitCell(*cell), group
    small.determine_and_set_spacegroup("1")
    for name, position, u in sites:
        site = gemmi.SmallStructure.Site()
        site.element, site.fract, site.u_iso = gemmi.Element(name), gemmi.Fractional(*position), u
        small.add_site(site)
    small.setup_cell_images()
    return small


def atoms_of(truth, share_error=0.02):
    """Return a structure's atoms as the solver holds them, all on general positions."""
    ones = np.ones(len(truth.sites))
    return Atoms(
        positions=np.array([site.fract.tolist() for site in truth.sites]),
        numbers=np.array([site.element.atomic_number for site in truth.sites]),
        shares=ones,
        u=np.outer([site.u_iso for site in truth.sites], UNIT_U),
        orders=ones,
        share_errors=share_error * ones,
        element_doubts=0 * ones,
    )


def noisy_reflections(rng, truth, hkl, factors, **beam):
    """Turn structure factors into intensities with counting errors, and 1% more."""
    counts = np.abs(factors) ** 2 * 2000 / np.median(np.abs(factors) ** 2)
    sigma = np.sqrt(counts + 50 + (0.01 * counts) ** 2)
    noisy = counts + sigma * rng.standard_normal(len(hkl))
    return sp.Reflections(hkl, noisy, truth.cell.parameters, truth.spacegroup, sigma=sigma, **beam)


def gemmi_reflections(rng, truth, calculator=gemmi.StructureFactorCalculatorX, **beam):
    """Return merged reflections to 0.8 Å, with the form factors of gemmi's `calculator`."""
    hkl = gemmi.make_miller_array(truth.cell, truth.spacegroup, 0.8)
    sums = calculator(truth.cell)
    factors = [sums.calculate_sf_from_small_structure(truth, each) for each in hkl.tolist()]
    return noisy_reflections(rng, truth, hkl, factors, **beam)


def anomalous_reflections(rng, truth, sign=1):
    """Return both Friedel mates under copper radiation. A `sign` of -1 mirrors the crystal."""
    hkl = gemmi.make_miller_array(truth.cell, truth.spacegroup, 0.85)
    hkl, factors = np.vstack([hkl, -hkl]), 0
    s2 = truth.cell.calculate_1_d2_array(hkl)
    for site in truth.get_all_unit_cell_sites():
        form = np.array([site.element.it92.calculate_sf(each / 4) for each in s2], complex)
        form += complex(
            *gemmi.cromer_liberman(site.element.atomic_number, gemmi.hc / COPPER_ANGSTROM)
        )
        phase = sign * 2j * np.pi * hkl @ site.fract.tolist()
        factors += form * np.exp(phase - 2 * np.pi**2 * site.u_iso * s2)
    return noisy_reflections(rng, truth, hkl, factors, wavelength=COPPER_ANGSTROM)


def test_r1_and_displacements_are_those_of_the_written_model(rng, tmp_path):
    truth = molecule(rng, 10, "P 1 21/c 1")
    for site in truth.sites:
        site.aniso = gemmi.SMat33d(*rng.uniform(0.02, 0.06, 3), *rng.uniform(-0.008, 0.008, 3))
    given = gemmi_reflections(rng, truth)
    found = sp.solve_crystal(given, formula="C N O")
    found.write(tmp_path / "x.cif")
    written = gemmi.read_small_structure(str(tmp_path / "x.cif"))
    sums = gemmi.StructureFactorCalculatorX(written.cell)
    seen = given.intensity > 2 * given.sigma
    ours = np.abs(
        [sums.calculate_sf_from_small_structure(written, h) for h in given.hkl[seen].tolist()]
    )
    theirs = np.sqrt(given.intensity[seen])
    assert found.r1 < 0.02
    assert np.abs(theirs / theirs.sum() - ours / ours.sum()).sum() == pytest.approx(
        found.r1, abs=0.001
    )
    diagonals = (sorted(site.aniso.u11 for site in each.sites) for each in (written, truth))
    np.testing.assert_allclose(*diagonals, atol=0.003)


def test_oxygen_is_found_beside_tungsten_on_a_special_position(rng):
    """The structure is scheelite."""
    sites = [("W", (0, 0.25, 0.125), 0.006), ("Ca", (0, 0.25, 0.625), 0.009)]
    sites.append(("O", (0.1497, 0.0093, 0.2097), 0.012))
    truth = crystal_of((5.243, 5.243, 11.376, 90, 90, 90), "I 41/a:2", sites)
    truth.change_occupancies_to_crystallographic()
    found = sp.solve_crystal(gemmi_reflections(rng, truth), formula="Ca W O4")
    assert (found.status, found.elements) == ("recovered", ["W", "Ca", "O"])
    assert found.occupancies.tolist() == [0.25, 0.25, 1] and found.r1 < 0.02


@pytest.mark.parametrize("group", ["P 21 21 21", "P 41", "F d d 2"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_hand_follows_the_anomalous_signal(rng, group, sign):
    truth = molecule(rng, 9, group, heavy="S")
    found = sp.solve_crystal(anomalous_reflections(rng, truth, sign), formula="C N O S")
    row = refined(truth).graded(found)[0]
    assert row["complete"] and row["hand_right"] == (sign > 0) and found.hand == "determined"
    assert abs(found.flack[0]) < 4 * found.flack[1] < 0.2
    assert found.space_group == (group.replace("41", "43") if sign < 0 else group)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_hand_is_found_without_stated_errors(rng, sign):
    truth = molecule(rng, 9, "P 21 21 21", heavy="S")
    data = anomalous_reflections(rng, truth, sign)
    bare = sp.Reflections(data.hkl, data.intensity, data.cell, "P 21 21 21", wavelength=1.5418)
    found = sp.solve_crystal(bare, formula="C N O S")
    assert refined(truth).graded(found)[0]["hand_right"] == (sign > 0)
    assert found.hand == "determined" and abs(found.flack[0]) < 0.15


@pytest.mark.parametrize("share", [0.3, 0.5])
def test_no_hand_is_stated_for_an_inversion_twin_or_for_merged_mates(rng, share):
    truth = molecule(rng, 9, "P 21 21 21", heavy="S")
    twin, other = anomalous_reflections(rng, truth), anomalous_reflections(rng, truth, -1)
    twin.intensity = (1 - share) * twin.intensity + share * other.intensity
    found = sp.solve_crystal(twin)
    assert found.hand == "not determined" and found.flack[0] == pytest.approx(share, abs=0.1)
    assert "inversion twin" in found.remarks()[0]
    merged = sp.solve_crystal(reflections_of(rng, truth))
    assert (merged.hand, merged.flack) == ("not determined", None)


def test_a_strong_absorber_is_fitted_as_closely_as_the_noise_allows(rng):
    """Cobalt under copper radiation has an f'' of 3.6 electrons."""
    truth = molecule(rng, 8, "P 1 21/c 1", heavy="Co")
    assert sp.solve_crystal(anomalous_reflections(rng, truth), formula="C N O Co").r1 < 0.015


@pytest.mark.parametrize("x", [0, 0.3])
def test_extinction_is_refined_where_it_helps(rng, tmp_path, x):
    truth = molecule(rng, 10, "P 1 21/c 1", heavy="Cl")
    hkl = gemmi.make_miller_array(truth.cell, truth.spacegroup, 0.8)
    sums = gemmi.StructureFactorCalculatorX(truth.cell)
    sizes = np.abs([sums.calculate_sf_from_small_structure(truth, each) for each in hkl.tolist()])
    angles = 2 * np.arcsin(MOLYBDENUM_ANGSTROM / 2 / truth.cell.calculate_d_array(hkl))
    sizes *= (1 + 0.001 * x * sizes**2 * MOLYBDENUM_ANGSTROM**3 / np.sin(angles)) ** -0.25
    given = noisy_reflections(rng, truth, hkl, sizes, wavelength=MOLYBDENUM_ANGSTROM)
    found = sp.solve_crystal(given, formula="C N O Cl")
    found.write(tmp_path / "x.res")
    ((written,),) = read_cards((tmp_path / "x.res").read_text()).get("EXTI", [[0]])
    assert float(written) == pytest.approx(x, rel=0.25) and found.r1 < 0.02


def test_a_missing_atom_shows_as_the_highest_difference_peak_and_is_added(crystal):
    truth, given = crystal
    data, sites, atoms = prepare_reflections(given), list(truth.sites), atoms_of(truth)
    composition = Composition.from_formula(parse_formula(given.formula), "x-ray")
    completion = Completion(Refinement(data, data.group), Grid(data, 2.5), composition)
    lacking = completion.refinement.evaluate(atoms[1:])
    places, heights, deviation = difference_peaks(completion, lacking)
    nearest = truth.cell.find_nearest_image(
        *(truth.cell.orthogonalize(at) for at in (sites[0].fract, gemmi.Fractional(*places[0])))
    )
    assert nearest.dist() < 0.2 and heights[0] > 10 * deviation
    assert len(add_missing_atoms(completion, lacking).atoms) == len(sites)
    assert len(add_missing_atoms(completion, completion.refinement.evaluate(atoms)).atoms) == len(
        sites
    )


def test_terminal_atoms_with_equal_bonds_get_the_same_element(rng):
    """Disorder takes a little from two fluorines of KBF4, which then scatter as oxygen does."""
    corners = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / 3**0.5
    centre = np.array([0.2, 0.3, 0.15])
    ends = centre + corners * 1.38 / 7
    sites = [("K", (0.72, 0.1, 0.31), 0.03), ("B", centre, 0.03)]
    truth = crystal_of((7, 7, 7, 90, 90, 90), "P 1", sites + [("F", at, 0.06) for at in ends])
    truth.sites[4].occ = truth.sites[5].occ = 0.9
    found = sp.solve_crystal(gemmi_reflections(rng, truth), formula="K B F O", keep_group=True)
    assert Counter(found.elements) == {"K": 1, "B": 1, "F": 4}


@pytest.mark.parametrize("ion, neighbours", [("N", 6), ("O", 4)])
def test_ammonium_is_told_from_water_by_its_neighbours(rng, ion, neighbours):
    """Both have ten electrons, so here both scatter as oxygen. Carbonyl groups point at them."""
    directions = np.vstack([np.eye(3), -np.eye(3)])[:neighbours] / 11
    sites = [("O", (0.5, 0.5, 0.5), 0.04), ("S", (0.13, 0.2, 0.05), 0.03)]
    sites += [("O", 0.5 + 2.9 * each, 0.04) for each in directions]
    sites += [("C", 0.5 + 4.1 * each, 0.03) for each in directions]
    truth = crystal_of((11, 11, 11, 90, 90, 90), "P 1", sites)
    data = prepare_reflections(gemmi_reflections(rng, truth))
    fit = Refinement(data, data.group).evaluate(atoms_of(truth, share_error=0.1))
    elements = assign_elements(
        fit, Composition.from_formula(parse_formula("C N O S"), "x-ray")
    ).numbers
    assert elements[0] == gemmi.Element(ion).atomic_number


def test_a_faint_carbonyl_oxygen_is_not_taken_for_hydrogen(rng):
    sites = [("S", (0.7, 0.25, 0.2), 0.03), ("C", (0.2, 0.25, 0.3), 0.03)]
    sites += [("C", (0.1, 0.25 + side * 0.18, 0.3), 0.03) for side in (1, -1)]
    truth = crystal_of((7, 7, 7, 90, 90, 90), "P -1", [*sites, ("O", (0.373, 0.25, 0.3), 0.04)])
    truth.sites[4].occ = 0.55
    found = sp.solve_crystal(gemmi_reflections(rng, truth), formula="C3 O S")
    assert len(found.elements) == 5 and (refined(truth).matched(found.positions, "P -1") >= 0).all()


def test_electrons_have_their_own_form_factors(rng):
    """Beside carbon, bromine scatters them half as strongly as it does X-rays."""
    truth = molecule(rng, 10, "P -1", heavy="Br")
    given = gemmi_reflections(rng, truth, gemmi.StructureFactorCalculatorE, wavelength=0.0251)
    found = sp.solve_crystal(given, formula="C7 N O Br")
    assert (given.radiation, found.elements[0], found.occupancies[0]) == ("electron", "Br", 1)
    assert found.r1 < 0.04


@pytest.mark.parametrize("isotope", ["H", "D"])
def test_neutrons_see_hydrogen(rng, isotope):
    """The structure is urea."""
    sites = [
        ("C", (0, 0.5, 0.328), 0.012),
        ("O", (0, 0.5, 0.596), 0.014),
        ("N", (0.145, 0.645, 0.178), 0.02),
    ]
    sites += [(isotope, (0.256, 0.756, 0.284), 0.035), (isotope, (0.143, 0.643, -0.035), 0.035)]
    truth = crystal_of((5.58, 5.58, 4.69, 90, 90, 90), "P -4 21 m", sites)
    truth.change_occupancies_to_crystallographic()
    given = gemmi_reflections(rng, truth, gemmi.StructureFactorCalculatorN, radiation="neutron")
    found = sp.solve_crystal(given, formula=f"C {isotope}4 N2 O")
    assert Counter(found.elements) == {"C": 1, "N": 1, "O": 1, isotope: 2} and found.r1 < 0.03


def test_the_metals_of_an_alloy_are_named_without_their_counts(rng):
    """The structure is of the TiNiSi type."""
    sites = [
        ("Ce", (0.021, 0.25, 0.68), 0.008),
        ("Pd", (0.142, 0.25, 0.061), 0.009),
        ("Ge", (0.765, 0.25, 0.123), 0.008),
    ]
    truth = crystal_of((7.3, 4.4, 7.7, 90, 90, 90), "P n m a", sites)
    truth.change_occupancies_to_crystallographic()
    found = sp.solve_crystal(gemmi_reflections(rng, truth), formula="Ge0 Pd0 Ce0")
    assert found.elements == ["Ce", "Pd", "Ge"]


def test_a_half_empty_site_is_in_doubt_and_keeps_its_element(rng):
    truth = molecule(rng, 14, "P 1 21/c 1", heavy="Br")
    truth.sites[13].occ = 0.6
    found = sp.solve_crystal(gemmi_reflections(rng, truth), formula="C10 N O2 Br")
    assert (found.elements[0], found.doubtful[0]) == ("Br", True)
    assert found.occupancies[0] == pytest.approx(0.6, abs=0.04) and found.doubtful.mean() < 0.5


def test_too_low_a_group_is_overruled_and_molecules_are_whole(rng):
    truth = molecule(rng, 12, "P 1 21/c 1")
    given = reflections_of(rng, truth)
    given.space_group = "P 1 2 1"
    found = sp.solve_crystal(given)
    assert (found.status, found.space_group, found.hand) == ("recovered", "P 1 21/c 1", "none")
    places = found.positions @ np.array(truth.cell.orth.mat).T
    bonds = np.linalg.norm(places[:, None] - places, axis=2) < 1.6
    assert np.linalg.matrix_power(bonds, 12).all()  # a chain of bonds joins every two atoms


def test_a_model_of_heavy_atoms_alone_is_not_named_as_the_commonest_element(rng):
    """A perovskite: were its metals named Cl, the true Cl would be too faint to add."""
    sites = [("Cs", (0.5, 0.5, 0.5), 0.09), ("Sn", (0, 0, 0), 0.03), ("Cl", (0.5, 0, 0), 0.12)]
    truth = crystal_of((5.56, 5.56, 5.56, 90, 90, 90), "P m -3 m", sites)
    truth.change_occupancies_to_crystallographic()
    data = prepare_reflections(gemmi_reflections(rng, truth))
    ones, places = np.ones(2), np.array([site[1] for site in sites[:2]])
    u = np.outer([0.09, 0.03], UNIT_U)
    metals = Atoms(places, np.full(2, 50), ones, u, 48 * ones, 0.05 * ones, ones)
    composition = Composition.from_formula({"Cs": 1, "Sn": 1, "Cl": 3}, "x-ray")
    assert (
        assign_elements(Refinement(data, data.group).evaluate(metals), composition).numbers.min()
        >= 50
    )


def test_grading_takes_the_origin_at_which_the_elements_agree(solved):
    sites = [("Na", (0, 0, 0), 0.02), ("Cl", (0.5, 0.5, 0.5), 0.02)]
    salt = refined(crystal_of((5.64, 5.64, 5.64, 90, 90, 90), "F m -3 m", sites))
    places = np.array([site[1] for site in sites])
    for elements in (["Na", "Cl"], ["Cl", "Na"]):
        found = replace(solved, positions=places, elements=elements, space_group="F m -3 m")
        assert salt.graded(found)[0]["needs_no_edit"]


def test_two_images_of_the_light_atoms_are_no_solution(rng):
    """Iodine at x = ±1/4 repeats after half a cell, and the molecule does not."""
    small = molecule(rng, 12, "P -1")
    light = [(site.element.name, site.fract.tolist(), site.u_iso) for site in small.sites]
    truth = crystal_of(small.cell.parameters, "P -1", [("I", (0.25, 0, 0), 0.03), *light])
    data, right = prepare_reflections(gemmi_reflections(rng, truth)), atoms_of(truth)
    is_shifted = np.arange(len(right)) % 2 == 1
    mixed = replace(right, positions=right.positions + np.outer(is_shifted, [0.5, 0, 0]))
    refinement, symmetry = Refinement(data, data.group), Symmetry(data.group, np.zeros(3), False, 1)
    assert Candidate(refinement.evaluate(right), symmetry, noise=0).doubt == ""
    assert "heavy atoms cancel" in Candidate(refinement.evaluate(mixed), symmetry, noise=0).doubt


@pytest.mark.parametrize("given, is_doubted", [("P 1 21/c 1", False), ("P 1 2/m 1", True)])
def test_a_group_that_was_not_given_needs_fewer_atoms_in_doubt(rng, given, is_doubted):
    truth = molecule(rng, 12, "P 1 21/c 1", "I")
    reflections, atoms = gemmi_reflections(rng, truth), atoms_of(truth)
    reflections.space_group = given
    two_in_five_doubted = replace(atoms, element_doubts=1.0 * (np.arange(len(atoms)) < 5))
    fit = Refinement(prepare_reflections(reflections), truth.spacegroup).evaluate(
        two_in_five_doubted
    )
    found = Candidate(fit, Symmetry(truth.spacegroup, np.zeros(3), False, 1), noise=0.06)
    assert bool(found.doubt) == is_doubted
