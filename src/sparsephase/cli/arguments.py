"""The arguments of every command. Imports nothing heavy, so that `--help` is instant."""

import argparse
from importlib import import_module
from typing import Any, NoReturn

from ..formats import choices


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
        ("simulate", "write example measurements and their true signal", _simulate),
        ("workflow", "copy the paper's workflow into a folder and run it there", _workflow),
    ):
        add_arguments(
            commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        )
    return parser


def _recover(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "exit status: 0 recovered, 1 failed or ambiguous, 2 bad input"
    add = parser.add_argument
    add("file", metavar="FILE", help=".npy, .npz, .mat or text; - for standard input")
    add("--kind", required=True, choices=choices.KINDS, help="what was measured")
    add("-o", "--output", metavar="OUT", help="the spikes as .csv, or the dense signal as .npy")
    add("--plot", metavar="PICTURE", help="the spikes and the fit, as .png, .pdf or .svg")
    add("--json", action="store_true", help="print the verdict as JSON")

    add = parser.add_argument_group("solving").add_argument
    add("--method", help="auto (default), pursuit, tspr, tspr-noisy, gespar, fienup or logdet")
    add("--sparsity", type=int, help="the number of spikes, at most")
    add("--noise", type=float, help="standard deviation per lag of the autocorrelation")
    add("--seed", type=int, help="for the methods that draw random numbers")
    add("--option", action="append", default=[], metavar="NAME=VALUE", help="a method's own option")

    add = parser.add_argument_group("reading, where the data does not settle it").add_argument
    add("--layout", choices=choices.LAG_LAYOUTS + choices.SPECTRUM_LAYOUTS, help="order of entries")
    add("--convention", choices=choices.CONVENTIONS, help="which lags are conjugated")
    add("--columns", choices=choices.COLUMNS, help="what several columns mean")
    add("--decimal", choices=choices.DECIMALS, help="the decimal mark")
    add("--variable", help="the array to take from a .npz or .mat file")
    add("--resolution", type=float, help="the grid step for decimal distances")


def _simulate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", default="example.csv", help=".csv or .npy (default: %(default)s)")
    add("--truth", help=".csv or .npy (default: beside the output, as NAME.truth.csv)")
    add("--kind", default="autocorrelation", choices=choices.KINDS, help="default: %(default)s")
    add("-n", "--n", type=int, default=12500, help="the signal's length (default: %(default)s)")
    add("--shape", type=int, nargs=2, metavar=("H", "W"), help="make an image instead")
    add("-k", "--k", type=int, default=100, help="the number of spikes (default: %(default)s)")
    add("--complex", action="store_true", help="complex values")
    add("--snr", type=float, help="add white noise to the measurements, in dB")
    add("--seed", type=int, default=0, help="default: %(default)s")


def _workflow(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="DIR", help="an older copy is updated; your edits are kept"
    )
    parser.add_argument("snakemake", nargs=argparse.REMAINDER, help="arguments for Snakemake")
