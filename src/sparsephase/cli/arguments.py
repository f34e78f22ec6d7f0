"""The flags of every command, and their help.

`main` parses the command line with `build_parser` before it imports any command. The allowed values
come from formats/flags.py. Nothing here imports NumPy, so that `--help` is instant.
"""

import argparse
from collections.abc import Callable
from importlib import import_module
from typing import Any, NoReturn

from ..formats import flags

# The `add_argument` method of a parser, or of one of its groups of flags.
AddArgument = Callable[..., object]
_EXIT_STATUS_HELP = "exit status: 0 recovered, 1 failed or ambiguous, 2 bad input"


class _Parser(argparse.ArgumentParser):
    """A parser that raises `ValueError`, so that `main` reports a bad flag like any bad input."""

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


class _PrintVersion(argparse.Action):
    """The action of `--version`. Unlike argparse's own, it looks the version up only if asked."""

    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        print(import_module("importlib.metadata").version("sparsephase"))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line.

    Its namespace has the chosen command's name as `command`. Parsing raises `ValueError` for a bad
    flag.
    """
    parser = _Parser(
        prog="sparsephase", description="Recover a sparse signal from its Fourier magnitudes."
    )
    parser.add_argument(
        "--version", action=_PrintVersion, nargs=0, help="print the version and exit"
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary, add_arguments in (
        ("recover", "recover the signal behind a file of measurements", _add_recover_flags),
        ("locate", "find the point sources in a real instrument's data", _add_locate_flags),
        ("crystal", "solve a crystal structure from its reflections", _add_crystal_flags),
        ("simulate", "write example measurements and their true signal", _add_simulate_flags),
        ("compare", "rank your method among the baselines, on a standard set", _add_compare_flags),
        (
            "workflow",
            "copy the paper's workflow into a folder and run it there",
            _add_workflow_flags,
        ),
    ):
        add_arguments(
            commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        )
    return parser


def _add_shared_flags(
    parser: argparse.ArgumentParser, kinds: tuple[str, ...], output_help: str
) -> tuple[AddArgument, AddArgument]:
    """Add the flags that `recover` and `locate` share.

    `kinds` are the choices of `--kind`, and `output_help` describes `--output`. Returns the
    functions that add a further flag to the "solving" group and to the "reading" group.
    """
    parser.epilog = _EXIT_STATUS_HELP
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="text, .xlsx, .npy, .npz, .mat, FITS, HDF5, TIFF, PNG, JPEG or WAV; - is stdin",
    )
    add("--kind", required=True, choices=kinds, help="what was measured")
    add("-o", "--output", metavar="OUT", help=output_help)
    add("--plot", metavar="PICTURE", help="the answer and the fit, as .png, .pdf or .svg")
    add("--json", action="store_true", help="print the verdict as JSON")

    add_solving = parser.add_argument_group("solving").add_argument
    add_solving("--seed", type=int, help="for the random numbers of a search")
    add_reading = parser.add_argument_group(
        "reading, where the data does not settle it"
    ).add_argument
    add_reading(
        "--layout", choices=flags.LAG_LAYOUTS + flags.SPECTRUM_LAYOUTS, help="order of entries"
    )
    add_reading("--convention", choices=flags.CONVENTIONS, help="which lags are conjugated")
    forms = ", ".join(flags.COLUMNS)
    add_reading(
        "--columns", help=f"which, by name or number, as 1,4; their form ({forms}); or uv:2,3,5"
    )
    add_reading("--decimal", choices=flags.DECIMALS, help="the decimal mark")
    add_reading("--variable", help="the array to take from a file that holds several")
    add_reading("--missing", choices=flags.MISSING, help="what marks an unmeasured bin")
    add_reading("--mask", metavar="FILE|ARRAY|FILE:ARRAY", help="non-zero where unmeasured")
    return add_solving, add_reading


def _add_recover_flags(parser: argparse.ArgumentParser) -> None:
    add_solving, add_reading = _add_shared_flags(
        parser, flags.KINDS, "the spikes as .csv, or the dense signal as .npy"
    )
    add_solving(
        "--method",
        help="auto (default), pursuit, tspr, tspr-noisy, gespar, fienup, logdet, l1-fienup, "
        "prgamp or rrr",
    )
    add_solving("--sparsity", type=int, help="the number of spikes, at most")
    add_solving("--noise", type=float, help="standard deviation per lag of the autocorrelation")
    add_solving(
        "--option", action="append", default=[], metavar="NAME=VALUE", help="a method's own option"
    )
    add_solving("--time-limit", type=float, metavar="SECONDS", help="give up after this long")
    add_solving("--budget", type=int, help="for distances, the placements to try (default: 100000)")
    add_reading("--resolution", type=float, help="the grid step for decimal distances")


def _add_locate_flags(parser: argparse.ArgumentParser) -> None:
    add_solving, add_reading = _add_shared_flags(
        parser, (*flags.KINDS, "waveform"), "the sources and their errors, as .csv or .npy"
    )
    add_solving("--count", type=int, help="the number of sources, if known")
    add_solving("--values", choices=flags.VALUES, help="their kind, if known")
    _add_effort_flags(add_solving)
    add_reading("--axis", choices=flags.AXES, help="the first column, if its name does not say")
    add_reading(
        "--band", type=float, nargs=2, metavar=("LO", "HI"), help="use only this range of it"
    )
    add_reading(
        "--envelope", metavar="FILE|flat", help="what multiplies the power (default: estimate)"
    )
    add_reading("--error", type=float, metavar="S", help="standard deviation of a distance")
    add_reading(
        "--loop", type=float, metavar="L", help="the length of the loop that the points are on"
    )


def _add_crystal_flags(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(kind="reflections")
    parser.epilog = _EXIT_STATUS_HELP
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help=".hkl with its .ins, .res or .p4p beside it, XDS_ASCII.HKL, CIF, .fcf or MTZ",
    )
    add(
        "-o",
        "--output",
        metavar="OUT",
        help=f"the structure, as {', '.join(flags.STRUCTURE_SUFFIXES)}",
    )
    add("--plot", metavar="PICTURE", help="the molecule, as .png, .pdf or .svg")
    add("--json", action="store_true", help="print the verdict as JSON")
    add = parser.add_argument_group("solving").add_argument
    add("--seed", type=int, help="for the random numbers of the search")
    add("--keep-group", action="store_true", help="try no space group but the given one")
    _add_effort_flags(add)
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


def _add_effort_flags(add: AddArgument) -> None:
    add("--time-limit", type=float, metavar="SECONDS", help="give up after this long (default: 60)")
    add("--workers", type=int, help="the cores to use (default: all, on Linux)")


def _add_simulate_flags(parser: argparse.ArgumentParser) -> None:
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


def _add_compare_flags(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "It writes to results/compare and paper_figures/compare, in this folder."
    add_one = parser.add_mutually_exclusive_group(required=True).add_argument
    add_one("method", nargs="?", metavar="FILE.py:FUNCTION", help="your method")
    add_one("--command", dest="program", help="or a program, with {input} and {output}")
    add = parser.add_argument
    add("--name", default="Mine", help="its name in the table (default: %(default)s)")
    add("--takes", choices=("lags", "power"), help="default: by its first argument's name")
    listed: dict[str, Any] = {"nargs": "*", "action": "extend"}
    add(
        "--told",
        metavar="FACT",
        help="sparsity, n, noise or seed; default: by its arguments",
        **listed,
    )
    add("--options", metavar="NAME=VALUE", help="its options", **listed)
    add("--tune", metavar="NAME=A,B", help="choose among values, on other signals", **listed)
    add("--sweep", metavar="NAME=A,B", help="a curve for each value", **listed)
    add("--inputs", metavar="FILE", help="files that it reads", **listed)
    add("--time-limit", type=float, metavar="SECONDS", help="for each trial, of every method")
    add("--trials", type=int, help="for each point, of every method")
    add("--cores", type=int, help="default: all")


def _add_workflow_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", help="an older copy is updated; your edits are kept"
    )
    parser.add_argument("snakemake", nargs=argparse.REMAINDER, help="arguments for Snakemake")
