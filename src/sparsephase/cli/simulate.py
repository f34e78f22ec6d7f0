"""`sparsephase simulate`."""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..crystals import molecules
from ..formats.contents import check_size
from ..formats.files import DATA, atomic, check_output
from ..formats.shelx_results import hkl_text, instructions
from ..formats.writing import write_data, write_signal, write_sources
from ..numerics.arrays import Array, dense, gaussian, noise_level
from ..numerics.checks import check_count, check_level
from ..numerics.lags import pairs
from ..signals import simulation
from ..signals.autocorrelation import autocorrelation

_SCENES = ("photons", "crystal", "error")

_MOST_ATOMS = 500


def simulate(arguments: Namespace) -> int:
    if arguments.molecule:
        return _simulate_molecule(arguments)
    truth = arguments.truth or str(Path(arguments.output).with_suffix(".truth.csv"))
    check_output(arguments.output, DATA, truth)
    check_output(truth, DATA, arguments.output)
    shape = tuple(arguments.shape or ((128, 128) if arguments.crystal else (arguments.n,)))
    check_count("the size", min(shape), 1)
    check_count("-k", arguments.k, 2 if arguments.kind == "distances" else 1)
    check_count("--seed", arguments.seed)
    off_grid = [name for name in _SCENES if getattr(arguments, name) is not None]
    if len(off_grid) > 1 or (off_grid and arguments.snr is not None):
        raise ValueError("choose one of --photons, --crystal, --error and --snr")
    if (arguments.extent is not None and off_grid != ["photons"]) or (
        arguments.loop and off_grid != ["error"]
    ):
        raise ValueError("--extent goes with --photons, and --loop with --error")
    kind = arguments.kind or {"photons": "power", "crystal": "power", "error": "distances"}.get(
        "".join(off_grid), "autocorrelation"
    )
    data, write_truth = (_off_grid if off_grid else _on_grid)(arguments, shape, kind)
    if data.ndim > 2 and not arguments.output.lower().endswith(".npy"):
        raise ValueError("3-D data is written as .npy only")
    with atomic(arguments.output) as data_draft, atomic(truth) as truth_draft:
        write_data(data_draft, data, kind)
        write_truth(truth_draft)
    print(f"wrote {arguments.output} ({kind}) and its true signal, {truth}")
    return 0


def _off_grid(
    arguments: Namespace, shape: tuple[int, ...], kind: str
) -> tuple[Array, Callable[[Path], None]]:
    rng, k, size = np.random.default_rng(arguments.seed), arguments.k, np.array(shape, float)
    if (
        kind == "autocorrelation"
        or (kind == "distances") != (arguments.error is not None)
        or len(shape) > 3
    ):
        raise ValueError(
            "--error makes distances; --photons and --crystal make a spectrum in 1 to 3 dimensions"
        )
    entries = math.prod(shape) + k * (math.prod(shape[:-1]) + shape[-1])
    check_size((k, k) if kind == "distances" else (entries,))
    for name in ("photons", "extent", "error"):
        check_level(f"--{name}", getattr(arguments, name) or 0)
    if kind == "distances":
        positions, values = simulation.points(rng, k, arguments.loop), np.ones(k)
        data = simulation.distances(rng, positions, arguments.error, arguments.loop)
    elif arguments.crystal:
        positions, values = simulation.crystal_atoms(rng, k, shape, arguments.crystal)
        data = _as_kind(simulation.crystal_pattern(rng, positions, values, shape), kind)
    else:
        extent = np.minimum(size, arguments.extent or size / 2)
        positions = simulation.scatter(rng, k, extent, size, simulation.GAP)
        values = simulation.strengths(rng, k, "complex" if arguments.complex else "positive")
        data = _as_kind(
            simulation.instrument(rng, positions, values, shape, arguments.photons), kind
        )
    return data, lambda path: write_sources(path, positions, values)


def _on_grid(
    arguments: Namespace, shape: tuple[int, ...], kind: str
) -> tuple[Array, Callable[[Path], None]]:
    _check(arguments, shape)
    k = arguments.k
    rng, n = np.random.default_rng(arguments.seed), math.prod(shape)
    support = np.sort(rng.choice(n, k, replace=False))
    if kind == "distances":
        i, j = pairs(k)
        data, values = np.sort(support[j] - support[i]), None
    else:
        values = gaussian(rng, k, arguments.complex)
        if len(shape) == 2 and not arguments.complex:
            values = np.abs(values)  # a star field
        signal = dense(support, values, n).reshape(shape)
        data, support = _measure(signal, kind, arguments.snr, rng), np.argwhere(signal)
    return data, lambda path: write_signal(path, shape, support, values)


def _check(arguments: Namespace, shape: tuple[int, ...]) -> None:
    if len(shape) > 2:
        raise ValueError("--shape takes H W, or three sizes with --photons or --crystal")
    if arguments.k > math.prod(shape):
        raise ValueError(f"k = {arguments.k} exceeds the {math.prod(shape)} positions")
    if arguments.snr is not None and not abs(arguments.snr) <= 400:
        raise ValueError("--snr must lie between -400 and 400 dB")
    if arguments.kind != "distances":
        check_size(tuple(2 * size - 1 for size in shape))
    elif arguments.shape or arguments.complex or arguments.snr is not None or shape[0] > 2**53:
        raise ValueError("distances are exact, real, 1-D and below 2^53")
    else:
        check_size((arguments.k, arguments.k))


def _measure(signal: Array, kind: str, snr: float | None, rng: np.random.Generator) -> Array:
    if kind == "autocorrelation":
        data = autocorrelation(signal)
    else:
        spectrum = np.fft.fftn(signal, [2 * size - 1 for size in signal.shape], range(signal.ndim))
        data = np.abs(spectrum) ** (1 if kind == "magnitude" else 2)
    if snr is not None:
        noise = gaussian(rng, data.size, np.iscomplexobj(data)).reshape(data.shape)
        data = data + noise_level(data, snr) * noise
    if kind == "autocorrelation":
        return data
    return _as_kind(np.maximum(data, 0), "power" if kind == "magnitude" else kind)


def _as_kind(power: Array, kind: str) -> Array:
    if kind == "decibels":
        with np.errstate(divide="ignore"):
            return 10 * np.log10(power)
    return np.sqrt(power) if kind == "magnitude" else power


def _simulate_molecule(arguments: Namespace) -> int:
    """`sparsephase simulate --molecule`."""
    output = "example.hkl" if arguments.output == "example.csv" else arguments.output
    ins = Path(output).with_suffix(".ins")
    truth = arguments.truth or str(Path(output).with_suffix(".truth.cif"))
    check_output(output, (".hkl",), truth)
    check_output(truth, (".cif",), output)
    check_count("--seed", arguments.seed)
    if not (3 <= arguments.k <= _MOST_ATOMS and 0.5 <= arguments.resolution <= 3):
        raise ValueError(
            f"a molecule has 3 to {_MOST_ATOMS} atoms, and a --resolution of 0.5 to 3 Å"
        )
    rng = np.random.default_rng(arguments.seed)
    molecule = molecules.molecule(rng, arguments.k, arguments.molecule)
    found = molecules.reflections_of(rng, molecule, arguments.resolution)
    found.wavelength = 0.71073  # molybdenum
    counts = Counter(sorted(site.element.name for site in molecule.get_all_unit_cell_sites()))
    cards = instructions(found, found.space_group, dict(counts), "a simulated molecule")
    assert found.sigma is not None
    molecule.name = "truth"
    texts = {
        output: hkl_text(found.hkl, found.intensity, found.sigma),
        ins: "\n".join([*cards, "HKLF 4", "END", ""]),
        truth: molecule.make_cif_block().as_string(),
    }
    with ExitStack() as drafts:
        for path, text in texts.items():
            drafts.enter_context(atomic(path)).write_text(text, "ascii")
    print(f"wrote {output}, {ins} and the true molecule, {truth}")
    return 0
