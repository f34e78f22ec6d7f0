"""`sparsephase simulate`: write example measurements, and the truth behind them.

The flags choose which command the data is for:

- `recover`, by default: spikes on a grid, exact or with white noise (`--snr`).
- `locate`, with `--photons`, `--crystal` or `--error`: sources off the grid, drawn by
  signals/simulation.py.
- `crystal`, with `--molecule`: the reflections of a molecule from crystals/molecules.py.
"""

import math
from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..crystals import molecules
from ..formats.contents import check_size
from ..formats.files import DATA_SUFFIXES, atomic, check_output
from ..formats.shelx_results import hkl_text, instructions
from ..formats.writing import write_data, write_signal, write_sources
from ..numerics.arrays import Array, dense, gaussian, noise_level
from ..numerics.checks import check_count, check_non_negative
from ..numerics.lags import pairs
from ..signals import simulation
from ..signals.autocorrelation import autocorrelation

# The flags that ask for data off the grid, and the kind of data that each makes by default.
_OFF_GRID_KINDS = {"photons": "power", "crystal": "power", "error": "distances"}
# The pixels of a crystal's pattern, unless `--shape` says otherwise.
_DEFAULT_CRYSTAL_SHAPE = (128, 128)
# The largest `--snr` of either sign. At this level one of signal and noise is lost in rounding.
_MAX_SNR_DB = 400
# Up to this length, every whole distance is exact as a float.
_MAX_EXACT_LENGTH = 2**53
# The sizes of molecule that `-k` may ask for. Larger ones take longer to build.
_MIN_ATOMS = 3
_MAX_ATOMS = 500
# The range of `--resolution`. The number of reflections grows as its inverse cube.
_FINEST_RESOLUTION_ANGSTROM = 0.5
_COARSEST_RESOLUTION_ANGSTROM = 3
# The wavelength that the simulated .ins file states.
_MOLYBDENUM_WAVELENGTH_ANGSTROM = 0.71073

# The measurements, and a function that writes the truth to a given path.
_Simulated = tuple[Array, Callable[[Path], None]]


def simulate(arguments: Namespace) -> int:
    """Write the data and the truth that the parsed flags describe, and return exit status 0.

    Raises `ValueError`, before anything is written, for flags that do not go together.
    """
    if arguments.molecule:
        return _simulate_molecule(arguments)
    truth = arguments.truth or str(Path(arguments.output).with_suffix(".truth.csv"))
    check_output(arguments.output, DATA_SUFFIXES, truth)
    check_output(truth, DATA_SUFFIXES, arguments.output)
    default_shape = _DEFAULT_CRYSTAL_SHAPE if arguments.crystal else (arguments.n,)
    shape = tuple(arguments.shape or default_shape)
    check_count("the size", min(shape), 1)
    check_count("-k", arguments.k, 2 if arguments.kind == "distances" else 1)
    check_count("--seed", arguments.seed)
    off_grid = [name for name in _OFF_GRID_KINDS if getattr(arguments, name) is not None]
    if len(off_grid) > 1 or (off_grid and arguments.snr is not None):
        raise ValueError("choose one of --photons, --crystal, --error and --snr")
    has_stray_extent = arguments.extent is not None and off_grid != ["photons"]
    has_stray_loop = arguments.loop and off_grid != ["error"]
    if has_stray_extent or has_stray_loop:
        raise ValueError("--extent goes with --photons, and --loop with --error")
    if off_grid:
        kind = arguments.kind or _OFF_GRID_KINDS[off_grid[0]]
        data, write_truth = _simulate_off_grid(arguments, shape, kind)
    else:
        kind = arguments.kind or "autocorrelation"
        data, write_truth = _simulate_on_grid(arguments, shape, kind)
    if data.ndim > 2 and not arguments.output.lower().endswith(".npy"):
        raise ValueError("3-D data is written as .npy only")
    with atomic(arguments.output) as data_draft, atomic(truth) as truth_draft:
        write_data(data_draft, data, kind)
        write_truth(truth_draft)
    print(f"wrote {arguments.output} ({kind}) and its true signal, {truth}")
    return 0


def _simulate_off_grid(arguments: Namespace, shape: tuple[int, ...], kind: str) -> _Simulated:
    """Draw data for `locate`: noisy distances, a crystal's pattern or an instrument's spectrum."""
    rng = np.random.default_rng(arguments.seed)
    k, size = arguments.k, np.array(shape, float)
    if (
        kind == "autocorrelation"
        or (kind == "distances") != (arguments.error is not None)
        or len(shape) > 3
    ):
        raise ValueError(
            "--error makes distances; --photons and --crystal make a spectrum in 1 to 3 dimensions"
        )
    # The pattern, plus each source's waves along the last axis and over the other axes.
    entries = math.prod(shape) + k * (math.prod(shape[:-1]) + shape[-1])
    check_size((k, k) if kind == "distances" else (entries,))
    for name in ("photons", "extent", "error"):
        check_non_negative(f"--{name}", getattr(arguments, name) or 0)
    if kind == "distances":
        positions, values = simulation.points(rng, k, arguments.loop), np.ones(k)
        data = simulation.distances(rng, positions, arguments.error, arguments.loop)
    elif arguments.crystal:
        positions, values = simulation.crystal_atoms(rng, k, shape, arguments.crystal)
        data = _convert_power(simulation.crystal_pattern(rng, positions, values, shape), kind)
    else:
        extent = np.minimum(size, arguments.extent or size / 2)
        positions = simulation.draw_positions(rng, k, extent, size, simulation.GAP)
        values = simulation.draw_values(rng, k, "complex" if arguments.complex else "positive")
        data = _convert_power(
            simulation.instrument(rng, positions, values, shape, arguments.photons), kind
        )
    return data, lambda path: write_sources(path, positions, values)


def _simulate_on_grid(arguments: Namespace, shape: tuple[int, ...], kind: str) -> _Simulated:
    """Draw data for `recover`: k spikes at random places, and their measurements of `kind`."""
    _check_grid_flags(arguments, shape)
    k = arguments.k
    rng, n = np.random.default_rng(arguments.seed), math.prod(shape)
    support = np.sort(rng.choice(n, k, replace=False))
    if kind == "distances":
        i, j = pairs(k)
        data, values = np.sort(support[j] - support[i]), None
    else:
        values = gaussian(rng, k, arguments.complex)
        if len(shape) == 2 and not arguments.complex:
            values = np.abs(values)  # a real image is positive, like a star field
        signal = dense(support, values, n).reshape(shape)
        data = _measure(signal, kind, arguments.snr, rng)
        support = np.argwhere(signal)
    return data, lambda path: write_signal(path, shape, support, values)


def _check_grid_flags(arguments: Namespace, shape: tuple[int, ...]) -> None:
    """Raise `ValueError` for flags that spikes on a grid cannot follow."""
    if len(shape) > 2:
        raise ValueError("--shape takes H W, or three sizes with --photons or --crystal")
    if arguments.k > math.prod(shape):
        raise ValueError(f"k = {arguments.k} exceeds the {math.prod(shape)} positions")
    if arguments.snr is not None and not abs(arguments.snr) <= _MAX_SNR_DB:
        raise ValueError(f"--snr must lie between -{_MAX_SNR_DB} and {_MAX_SNR_DB} dB")
    if arguments.kind != "distances":
        check_size(tuple(2 * size - 1 for size in shape))
    elif (
        arguments.shape
        or arguments.complex
        or arguments.snr is not None
        or shape[0] > _MAX_EXACT_LENGTH
    ):
        raise ValueError("distances are exact, real, 1-D and below 2^53")
    else:
        check_size((arguments.k, arguments.k))


def _measure(signal: Array, kind: str, snr: float | None, rng: np.random.Generator) -> Array:
    """Return a dense signal's measurements of `kind`, with white noise at `snr` dB if given.

    A spectrum has 2n - 1 bins along an axis of length n, so that no lag wraps around. Noise is
    added to the magnitude if that is the kind, and otherwise to the power. Negative bins become 0.
    """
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
    clipped = np.maximum(data, 0)
    return clipped if kind == "magnitude" else _convert_power(clipped, kind)


def _convert_power(power: Array, kind: str) -> Array:
    """Return a power spectrum as "power", "magnitude" or "decibels"."""
    if kind == "decibels":
        with np.errstate(divide="ignore"):
            return 10 * np.log10(power)
    return np.sqrt(power) if kind == "magnitude" else power


def _simulate_molecule(arguments: Namespace) -> int:
    """Write a random molecule's reflections as .hkl and .ins, and the molecule itself as CIF."""
    # The parser's default name suits the other kinds of data.
    output = "example.hkl" if arguments.output == "example.csv" else arguments.output
    ins = Path(output).with_suffix(".ins")
    truth = arguments.truth or str(Path(output).with_suffix(".truth.cif"))
    check_output(output, (".hkl",), truth)
    check_output(truth, (".cif",), output)
    check_count("--seed", arguments.seed)
    finest, coarsest = _FINEST_RESOLUTION_ANGSTROM, _COARSEST_RESOLUTION_ANGSTROM
    if not (_MIN_ATOMS <= arguments.k <= _MAX_ATOMS and finest <= arguments.resolution <= coarsest):
        raise ValueError(
            f"a molecule has {_MIN_ATOMS} to {_MAX_ATOMS} atoms, "
            f"and a --resolution of {finest} to {coarsest} Å"
        )
    rng = np.random.default_rng(arguments.seed)
    molecule = molecules.molecule(rng, arguments.k, arguments.molecule)
    reflections = molecules.reflections_of(rng, molecule, arguments.resolution)
    reflections.wavelength = _MOLYBDENUM_WAVELENGTH_ANGSTROM
    counts = Counter(sorted(site.element.name for site in molecule.get_all_unit_cell_sites()))
    cards = instructions(reflections, reflections.space_group, dict(counts), "a simulated molecule")
    assert reflections.sigma is not None
    molecule.name = "truth"
    texts = {
        output: hkl_text(reflections.hkl, reflections.intensity, reflections.sigma),
        ins: "\n".join([*cards, "HKLF 4", "END", ""]),
        truth: molecule.make_cif_block().as_string(),
    }
    with ExitStack() as drafts:
        for path, text in texts.items():
            drafts.enter_context(atomic(path)).write_text(text, "ascii")
    print(f"wrote {output}, {ins} and the true molecule, {truth}")
    return 0
