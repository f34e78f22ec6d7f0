"""Other people's measurements, where they are at hand: docs/public-data.md lists them."""

import json

import numpy as np
import pytest
from oracles import misses

import sparsephase as sp
from sparsephase.cli import main
from sparsephase.signals import simulation
from sparsephase.study.trials.methods import rrr_for_crystals as rrr
from sparsephase.study.trials.scores.sources import power_share

FILM = "--kind power --axis wavelength --band 450 950"


@pytest.fixture
def locate(public_data, capsys):
    def locate(name, flags):
        assert main(["locate", str(public_data(name)), *flags.split(), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return locate


@pytest.mark.parametrize(
    ("name", "flags", "offset", "within"),
    [
        ("film-012401.xy", FILM, [67040], 1340),
        ("film-024929.xy", FILM, [41981], 840),
        ("film-003582.xy", FILM, [9366], 468),
        ("a1453-autocorrelation.npy", "--kind autocorrelation", [5.6, -0.5], 0.5),
        ("ax-cir.oifits", "--kind power", [6.25, -28.51], 0.62),
        ("ax-cir.csv", "--kind power", [3.030e-8, -1.382e-7], 3e-9),
    ],
)
def test_pairs(locate, name, flags, offset, within):
    first, second = np.array(locate(f"measured/{name}", flags)["positions"])
    assert min(np.abs(sign * (second - first) - offset).max() for sign in (1, -1)) < within


@pytest.mark.parametrize(("name", "loop"), [("turnpike", ""), ("beltway", "--loop 1.0001")])
def test_distances(locate, public_data, name, loop):
    found = locate(f"distances/{name}-100-error-5e-05.txt", f"--kind distances {loop}")
    points = np.loadtxt(public_data(f"distances/{name}-100-points.txt"))
    assert misses(points, np.array(found["positions"]), 1.0001 if loop else 9)[0].std() < 0.3 * 5e-5


def test_a_crystal_without_its_count(locate):
    assert locate("crystals/data140M", "--kind power --layout half-short --workers 1")["k"] == 140


def test_a_generated_crystal_passes_the_benchmark_by_both_methods(rng):
    positions, weights = simulation.crystal_atoms(rng, 100, (128, 128), "E")
    pattern = simulation.crystal_pattern(rng, positions, weights, (128, 128))
    assert np.nanmean(pattern**2) / np.nanmean(pattern) ** 2 == pytest.approx(4.5, abs=0.15)
    spectrum = sp.Spectrum(pattern)
    ours, theirs = sp.locate(spectrum, 100, values="positive"), rrr.solve((spectrum, 0), count=100)
    assert np.abs(misses(positions, ours.positions, 128)[0]).max() < 0.2
    for found in (ours, theirs):
        assert found.status == "recovered"
        assert power_share(spectrum, found.positions, found.values, 100) > 0.95
    assert power_share(spectrum, rng.uniform(0, 128, (100, 2)), weights, 100) < 0.8
