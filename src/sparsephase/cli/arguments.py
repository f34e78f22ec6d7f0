"""The arguments of every command. Imports nothing heavy, so that `--help` is instant."""

import argparse
from collections.abc import Callable
from importlib import import_module
from typing import Any, NoReturn

from ..formats import flags

Adder = Callable[..., object]
_EXIT = "exit status: 0 recovered, 1 failed or ambiguous, 2 bad input"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        print(import_module("importlib.metadata").version("sparsephase"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparsephase", description="Recover a sparse signal from its Fourier magnitudes."
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary, add_arguments in (
        ("recover", "recover the signal behind a file of measurements", _recover),
        ("locate", "find the point sources in a real instrument's data", _locate),
        ("crystal", "solve a crystal structure from its reflections", _crystal),
        ("simulate", "write example measurements and their true signal", _simulate),
        ("workflow", "copy the paper's workflow into a folder and run it there", _workflow),
    ):
        add_arguments(
            commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        )
    return parser


def _solving_command(
    parser: argparse.ArgumentParser, kinds: tuple[str, ...], output: str
) -> tuple[Adder, Adder]:
    """What `recover` and `locate` share. Returns how to add to their two groups of flags."""
    parser.epilog = _EXIT
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="text, .xlsx, .npy, .npz, .mat, FITS, HDF5, TIFF, PNG, JPEG or WAV; - is stdin",
    )
    add("--kind", required=True, choices=kinds, help="what was measured")
    add("-o", "--output", metavar="OUT", help=output)
    add("--plot", metavar="PICTURE", help="the answer and the fit, as .png, .pdf or .svg")
    add("--json", action="store_true", help="print the verdict as JSON")

    solving = parser.add_argument_group("solving").add_argument
    solving("--seed", type=int, help="for the random numbers of a search")
    add = parser.add_argument_group("reading, where the data does not settle it").add_argument
    add("--layout", choices=flags.LAG_LAYOUTS + flags.SPECTRUM_LAYOUTS, help="order of entries")
    add("--convention", choices=flags.CONVENTIONS, help="which lags are conjugated")
    forms = ", ".join(flags.COLUMNS)
    add("--columns", help=f"which, by name or number, as 1,4; their form ({forms}); or uv:2,3,5")
    add("--decimal", choices=flags.DECIMALS, help="the decimal mark")
    add("--variable", help="the array to take from a file that holds several")
    add("--missing", choices=flags.MISSING, help="what marks an unmeasured bin")
    add("--mask", metavar="FILE|ARRAY|FILE:ARRAY", help="non-zero where unmeasured")
    return solving, add


def _recover(parser: argparse.ArgumentParser) -> None:
    add, reading = _solving_command(
        parser, flags.KINDS, "the spikes as .csv, or the dense signal as .npy"
    )
    add("--method", help="auto (default), pursuit, tspr, tspr-noisy, gespar, fienup or logdet")
    add("--sparsity", type=int, help="the number of spikes, at most")
    add("--noise", type=float, help="standard deviation per lag of the autocorrelation")
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="a method's own option")
    add("--time-limit", type=float, metavar="SECONDS", help="give up after this long")
    add("--budget", type=int, help="for distances, the placements to try (default: 100000)")
    reading("--resolution", type=float, help="the grid step for decimal distances")


def _locate(parser: argparse.ArgumentParser) -> None:
    add, reading = _solving_command(
        parser, (*flags.KINDS, "waveform"), "the sources and their errors, as .csv or .npy"
    )
    add("--count", type=int, help="the number of sources, if known")
    add("--values", choices=flags.VALUES, help="their kind, if known")
    _effort(add)
    reading("--axis", choices=flags.AXES, help="the first column, if its name does not say")
    reading("--band", type=float, nargs=2, metavar=("LO", "HI"), help="use only this range of it")
    reading("--envelope", metavar="FILE|flat", help="what multiplies the power (default: estimate)")
    reading("--error", type=float, metavar="S", help="standard deviation of a distance")
    reading("--loop", type=float, metavar="L", help="the length of the loop that the points are on")


def _crystal(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(kind="reflections")
    parser.epilog = _EXIT
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help=".hkl with its .ins, .res or .p4p beside it, XDS_ASCII.HKL, CIF, .fcf or MTZ",
    )
    add("-o", "--output", metavar="OUT", help=f"the structure, as {', '.join(flags.STRUCTURES)}")
    add("--plot", metavar="PICTURE", help="the molecule, as .png, .pdf or .svg")
    add("--json", action="store_true", help="print the verdict as JSON")
    add = parser.add_argument_group("solving").add_argument
    add("--seed", type=int, help="for the random numbers of the search")
    add("--keep-group", action="store_true", help="try no space group but the given one")
    _effort(add)
    add = parser.add_argument_group(
        "reading, to supply or override what the files say"
    ).add_argument
    add("--ins", metavar="FILE", help="the .ins, .res or CIF with the cell and the symmetry")
    add("--cell", type=float, nargs=6, metavar="X", help="a b c in ångström, and α β γ in degrees")
    add("--space-group", metavar="SYMBOL", help="such as P21/c; its Laue class and lattice suffice")
    add("--formula", help='such as "C12 H22 O11"; the elements that may occur')
    add("--radiation", choices=flags.RADIATIONS, help="by default the file's, or by its wavelength")
    add("--labels", metavar="COLUMN", help="the measured column; F_meas for amplitudes")
    add("--variable", metavar="BLOCK", help="the block of a CIF that has several")
    add("--resolution", type=float, metavar="Å", help="leave out finer data")


def _effort(add: Adder) -> None:
    add("--time-limit", type=float, metavar="SECONDS", help="give up after this long (default: 60)")
    add("--workers", type=int, help="the cores to use (default: all, on Linux)")


def _simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", default="example.csv", help=".csv or .npy (default: %(default)s)")
    add("--truth", help=".csv or .npy (default: beside the output, as NAME.truth.csv)")
    add("--kind", choices=flags.KINDS, help="default: autocorrelation, or what suits locate")
    add("-n", "--n", type=int, default=12500, help="the signal's length (default: %(default)s)")
    add("--shape", type=int, nargs="+", metavar="SIZE", help="make an image instead: H W")
    add("-k", "--k", type=int, default=100, help="the number of spikes (default: %(default)s)")
    add("--complex", action="store_true", help="complex values")
    add("--snr", type=float, help="add white noise to the measurements, in dB")
    add("--seed", type=int, default=0, help="default: %(default)s")

    add = parser.add_argument_group("data for locate, off the grid").add_argument
    add("--photons", type=float, help="an instrument's spectrum of n bins, with this mean count")
    add("--extent", type=float, help="the pixels that its sources lie within (default: half)")
    add("--crystal", choices=("E", "M", "H"), help="a crystal's pattern, of this grade")
    add("--error", type=float, metavar="S", help="distances over a span of 1, with this error")
    add("--loop", action="store_true", help="those distances on a loop of length 1")

    add = parser.add_argument_group("data for crystal, as NAME.hkl with NAME.ins").add_argument
    add("--molecule", metavar="GROUP", help="one of k atoms in this space group, such as P21/c")
    add("--resolution", type=float, default=0.8, metavar="Å", help="default: %(default)s")


def _workflow(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", help="an older copy is updated; your edits are kept"
    )
    parser.add_argument("snakemake", nargs=argparse.REMAINDER, help="arguments for Snakemake")
