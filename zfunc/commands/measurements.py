"""The command ``fit``."""

import contextlib
import io
import math
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import attrs
import numpy as np

from zfunc import plot
from zfunc.commands.layout import MODE_COLUMNS, conventions, mode_cells, power_table, table
from zfunc.fitting.fits import polynomial_of, solve
from zfunc.fitting.solving import Problem, UnitCircleError, problem_of
from zfunc.fitting.stacks import solve_stack
from zfunc.formats.files import read_samples, write_series
from zfunc.formats.spreadsheets import stack_csv
from zfunc.formats.writing import replacing
from zfunc.ground import limits
from zfunc.ground.checks import integer, missing_extra, one_of
from zfunc.ground.indices import Mode, index_of, mode_of, modes, numbering
from zfunc.maps.extent import enclosing_pupil
from zfunc.maps.pieces import piece_of
from zfunc.records.pupil import Pupil
from zfunc.records.result import Fit
from zfunc.records.samples import Samples, arrays_of

T = TypeVar("T")

_PATIENCE_SECONDS = 1.0
_PICTURES = ("png", "pdf", "svg", "eps", "jpg", "jpeg", "tif", "tiff")
_ENCLOSING = "the smallest circle enclosing the samples"


def _modes(options: Namespace) -> list[Mode]:
    if options.terms is None:
        listed = modes(integer("--order", options.order, 0, limits.FIT_ORDER))
        return sorted(listed, key=lambda mode: index_of(mode, options.scheme))
    first, last, _, _ = numbering(options.scheme)
    count = integer("--terms", options.terms, 1, min(last - first + 1, limits.FIT_MODES))
    return [mode_of(first + place, options.scheme) for place in range(count)]


def _pupil(text: str | None, samples: Samples) -> tuple[Pupil | None, str]:
    """Return the pupil, and where it comes from."""
    if text is None:
        return samples.pupil, "the circle is the file's" if samples.pupil else "assumed"
    if text == "auto":
        return enclosing_pupil(samples), _ENCLOSING
    try:
        *center, radius = map(float, text.split(","))
        return Pupil(radius, center or (0, 0)), "as given"
    except ValueError:
        raise ValueError(f"--pupil must be auto, R or X,Y,R with R > 0, got {text!r}") from None


def _on_pupil(
    method: Callable[[Samples, Problem], T],
    samples: Samples,
    listed: list[Mode],
    options: Namespace,
) -> tuple[T, dict[str, Any]]:
    """Run a fit. Return its result, and the facts to print with it."""

    def attempt(pupil: Pupil | None, why: str) -> tuple[T, dict[str, Any]]:
        annulus = attrs.evolve(pupil or Pupil(), obscuration=options.obscuration or 0)
        problem = problem_of(samples, None, listed, annulus, options.norm, "drop", "numpy")
        facts = {"file": options.file} | conventions(options.scheme, options.norm, annulus, why)
        result = method(samples, problem._replace(assumed=pupil is None))
        return result, facts | ({"unit": samples.unit} if samples.unit else {})

    try:
        return attempt(*_pupil(options.pupil, samples))
    except UnitCircleError:
        return attempt(enclosing_pupil(samples), f"{_ENCLOSING}, as they exceed the unit circle")


def _check_targets(options: Namespace) -> None:
    """Refuse, before any work, to write over the input or to write one file twice."""
    taken = {"FILE": Path(options.file)}
    for flag, name in (("--output", options.output), ("--plot", options.plot)):
        if name is None:
            continue
        target = Path(name)
        for other, path in taken.items():
            both_exist = target.exists() and path.exists()
            if target.samefile(path) if both_exist else target.resolve() == path.resolve():
                raise ValueError(f"{flag} must not be the same file as {other}, got {name!r}")
        if not target.parent.is_dir() or target.is_dir():
            raise ValueError(f"{flag} must name a file in a folder that exists, got {name!r}")
        taken[flag] = target


def _picture(samples: Samples, result: Fit, options: Namespace) -> bytes:
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise missing_extra("--plot", "matplotlib", "plot") from error
    page, picture = Figure(figsize=(11.7, 8.3), layout="constrained"), io.BytesIO()
    plot.report(samples, result, scheme=options.scheme, title=Path(options.file).name, figure=page)
    ending = Path(options.plot).suffix[1:].lower() or "png"
    page.savefig(picture, format=one_of("the ending of --plot", ending, _PICTURES), dpi=120)
    return picture.getvalue()


def _number_format(largest: float) -> str:
    """Return one format for a column, so that its decimal points line up."""
    if not 1e-3 <= largest < 1e9:
        return ".9e"
    return ".6f" if largest >= 10 else f".{9 - math.floor(math.log10(largest))}f"


def _fit_one(samples: Samples, listed: list[Mode], options: Namespace) -> Iterator[str]:
    result, facts = _on_pupil(solve, samples, listed, options)
    values = [float(result.expansion.terms.get(mode, 0)) for mode in listed]
    style = _number_format(max(map(abs, values)))
    gaps = np.count_nonzero(~piece_of(**arrays_of(samples)).valid)
    facts["samples"] = (
        f"{result.used} used, {result.dropped} left out "
        f"({gaps} without data, {result.dropped - gaps} outside the pupil)"
    )
    facts["residual"] = f"RMS {result.residual_rms:.8g}, max {result.residual_max:.8g}"
    facts["condition"] = f"{result.condition:.3g}"
    polynomial = polynomial_of(result) if options.cartesian else None
    picture = _picture(samples, result, options) if options.plot else None
    if options.output:
        note = f"pupil: {result.pupil}" + (f"; unit: {result.unit}" if result.unit else "")
        write_series(result.expansion, options.output, scheme=options.scheme, note=note)
    if picture:
        with replacing(Path(options.plot)) as file:
            file.write(picture)
    if polynomial:
        return power_table(facts | {"form": "Cartesian, in the file's own x and y"}, polynomial)
    rows = [
        [*mode_cells(mode, options.scheme), f"{value:{style}}", f"{error:.2e}"]
        for mode, value, error in zip(listed, values, result.standard_errors, strict=True)
    ]
    return table(facts, [*MODE_COLUMNS, "coefficient", "standard error"], rows)


@contextlib.contextmanager
def _progress_bar(frames: int) -> Iterator[Callable[[int], None]]:
    """Give a function that draws a bar on a terminal, once the work has taken a while."""
    due, drawn = time.monotonic() + _PATIENCE_SECONDS, False

    def show(done: int) -> None:
        nonlocal due, drawn
        if sys.stderr.isatty() and (time.monotonic() >= due or (drawn and done == frames)):
            due, drawn = time.monotonic() + 0.1, True
            bar = "#" * (30 * done // frames)
            print(f"\r[{bar:<30}] {done}/{frames} frames", end="", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if drawn:
            print(file=sys.stderr)


def _fit_cube(samples: Samples, listed: list[Mode], options: Namespace) -> Iterable[str]:
    if options.plot or options.cartesian:
        raise ValueError(
            f"--plot and --cartesian need a single map, got a cube of shape {samples.shape}"
        )
    if options.output and Path(options.output).suffix.lower() == ".json":
        raise ValueError(f"--output must be a CSV file for a cube, got {options.output!r}")
    with _progress_bar(samples.shape[0]) as show:
        rows, facts = _on_pupil(lambda s, p: solve_stack(s, p, show), samples, listed, options)
    lines = stack_csv(rows, listed, options.scheme, facts)
    if not options.output:
        return lines
    with replacing(Path(options.output)) as file:
        file.writelines(line.encode(errors="replace") for line in lines)
    return []


def run_fit(options: Namespace) -> Iterable[str]:
    """Fit a file, write what was asked for, and return the lines to print."""
    listed, columns = _modes(options), None
    _check_targets(options)
    if options.columns is not None:
        names = map(str.strip, options.columns.split(","))
        columns = [int(name) if name.isdecimal() else name for name in names]
    samples = read_samples(options.file, columns=columns)
    return (_fit_cube if len(samples.shape) == 3 else _fit_one)(samples, listed, options)
