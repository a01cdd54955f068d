"""The arguments of ``zfunc``, and how it ends: an error is one line and a non-zero status."""

import argparse
import contextlib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from zfunc.commands.measurements import run_fit
from zfunc.commands.series import run_modes, run_multiply, run_show
from zfunc.ground.indices import SCHEMES
from zfunc.ground.norms import NORMS
from zfunc.ground.version import VERSION


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # Abbreviations would become a promise that a later flag could break.
        super().__init__(**options, allow_abbrev=False)
        # So that "--pupil -3,2,5" is a value, not an unknown flag.
        self._negative_number_matcher = re.compile(r"-\.?[0-9]")

    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see '{self.prog} --help')")
        self.exit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="zfunc", description="Fit, multiply and list Zernike series.")
    parser.add_argument("--version", action="version", version=f"zfunc {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, run: Any, summary: str, norm: str | None, default: str) -> Any:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.set_defaults(run=run)
        sub.add_argument("--scheme", choices=SCHEMES, default="noll", help="index (default: noll)")
        sub.add_argument("--norm", choices=NORMS, default=norm, help=f"scale (default: {default})")
        return sub

    fit = command("fit", run_fit, "fit a measurement, or each frame of a cube", "rms", "rms")
    fit.add_argument("file", metavar="FILE", help="a text table, image, Zemax map or Zygo file")
    size = fit.add_mutually_exclusive_group(required=True)
    size.add_argument("--order", type=int, metavar="N", help="fit all modes with n <= N")
    size.add_argument("--terms", type=int, metavar="J", help="fit the first J modes of the scheme")
    fit.add_argument(
        "--pupil",
        metavar="auto|R|X,Y,R",
        help="the smallest circle around the data, a radius, or a centre and a radius",
    )
    fit.add_argument(
        "--obscuration", type=float, metavar="E", help="fit annular modes; hole radius / radius"
    )
    fit.add_argument("--columns", metavar="X,Y,F[,W]", help="names, or positions from 0")
    fit.add_argument("--cartesian", action="store_true", help="list powers of the file's x and y")
    fit.add_argument("--output", metavar="FILE", help="store the result: .csv, or else JSON")
    fit.add_argument("--plot", metavar="FILE", help="draw a report: .png, .pdf or .svg")

    own = "the first file's, else orthonormal"
    multiply = command("multiply", run_multiply, "multiply modes or stored series", None, own)
    multiply.add_argument("factors", nargs="+", metavar="n,m|FILE", help="two or more factors")
    show = command("show", run_show, "print a stored series or a Zemax listing", None, "the file's")
    show.add_argument("file", metavar="FILE")
    for sub in (multiply, show):
        sub.add_argument("--cartesian", action="store_true", help="list powers of x and y")

    table = "list the modes with their indices and names"
    modes = command("modes", run_modes, table, "orthonormal", "orthonormal")
    modes.add_argument("order", type=int, metavar="N", help="the highest n")
    return parser


def _say(kind: str, message: object) -> None:
    print(f"zfunc: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            sys.stdout.writelines(options.run(options))
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has gone, as `head` does. Keep the flush at exit from failing again.
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, ImportError, ArithmeticError, MemoryError) as error:
        _say("error", str(error) or type(error).__name__)
        return 1
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        _say("warning", message)
    return 0
