"""Reading and writing files. A format is recognised by its content, never by its name."""

import contextlib
import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from zfunc.formats import images, spreadsheets, stored, zemax, zygo
from zfunc.formats.tables.headers import Columns
from zfunc.formats.tables.reading import read_table
from zfunc.formats.text import HEAD_BYTES, decoded, lines_of
from zfunc.formats.writing import replacing
from zfunc.ground.checks import WrongTypeError, instance, integer, shown
from zfunc.ground.indices import Scheme, numbering
from zfunc.records.samples import Samples
from zfunc.records.series import Series, as_series
from zfunc.records.zernike import Zernike

PathName = str | os.PathLike[str]

# What none of these recognises is read as a text table.
_SAMPLE_FORMATS: tuple[tuple[Callable[[bytes], bool], Callable[[Path], Samples]], ...] = (
    (images.is_npy, images.read_npy),
    (images.is_fits, images.read_fits),
    (zygo.is_binary, zygo.read_binary),
    (zygo.is_ascii, zygo.read_ascii),
    (zemax.is_map, zemax.read_map),
)


def _as_path(path: PathName) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise WrongTypeError(f"path must be a str or a Path, got {shown(path)}")
    return Path(path)


@contextlib.contextmanager
def _reading(path: PathName) -> Iterator[Path]:
    """Put the file's name in front of any complaint about its content."""
    file = _as_path(path)
    try:
        if file.exists() and not file.is_file():
            raise ValueError("path must be a regular file, got a folder, pipe or device")
        if not file.stat().st_size:
            raise ValueError("the file is empty")
        yield file
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error.__cause__


def _as_columns(columns: Columns) -> Columns:
    listed = list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else []
    if len(listed) not in (3, 4):
        raise ValueError(
            f"columns must list x, y, the values and perhaps the weights, got {shown(columns)}"
        )
    return [c if isinstance(c, str) else integer("each position in columns", c, 0) for c in listed]


def _series_reader(text: str) -> Callable[[list[str]], Series[Any]] | None:
    if text.lstrip().startswith("{"):
        return lambda lines: stored.from_json("\n".join(lines))
    if spreadsheets.is_series_csv(text.split("\n", 100)):
        return spreadsheets.read_series_csv
    if kind := zemax.listing_kind(text):
        return lambda lines: zemax.read_listing(lines, kind)
    return None


def read_samples(path: PathName, *, columns: Columns | None = None) -> Samples:
    r"""Read a text table or matrix, a .npy or FITS image or cube, a Zemax map or a Zygo file.

    In a table, ``columns`` picks x, y, the values and perhaps the weights, by name or by
    position from 0. Without it, a header picks them. What is ambiguous or broken is a
    `ValueError` that names the file, the cause and the line.

    >>> _ = Path("flat.csv").write_text("Y;X;Z [nm]\n0;0,5;1,25\n1;0;n/a\n")
    >>> samples = read_samples("flat.csv")
    >>> samples.x, samples.values, samples.unit
    (array([0.5, 0. ]), array([1.25,  nan]), 'nm')
    """
    with _reading(path) as file:
        columns = None if columns is None else _as_columns(columns)
        with file.open("rb") as stream:
            head = stream.read(HEAD_BYTES)
        for recognise, read in _SAMPLE_FORMATS:
            if recognise(head):
                if columns is not None:
                    raise ValueError(f"columns applies only to text tables, got {columns}")
                return read(file)
        text = decoded(head[:4096], whole=False)
        if stored.FORMAT in text or spreadsheets.is_series_csv(text.split("\n")):
            raise ValueError("the file holds a series, not samples: use read_series (zfunc show)")
        try:
            return read_table(file, head, columns)
        except ValueError:
            if zemax.listing_kind(text):
                raise ValueError(
                    "this is a Zernike listing: use read_series (zfunc show)"
                ) from None
            raise


def read_series(path: PathName) -> Series[Any]:
    """Read what `write_series` wrote, or a Zemax Standard, Fringe or Annular listing.

    >>> zf.write_series(zf.term(2, 0, 0.25, norm="rms"), "defocus.csv")
    >>> read_series("defocus.csv")
    Zernike({(2, 0): 0.25}, norm='rms')
    """
    with _reading(path) as file:
        with file.open("rb") as stream:
            read = _series_reader(decoded(stream.read(HEAD_BYTES), whole=False))
        if read is None:
            raise ValueError(
                "the content must be JSON or CSV from write_series (--output), or a Zemax listing; "
                "for measurements use read_samples (zfunc fit)"
            )
        return read(lines_of(file))


def note_in(path: PathName) -> str | None:
    """Return the note of a file that `read_series` has accepted, if it has one."""
    lines = lines_of(Path(path))
    if "".join(lines[:100]).lstrip().startswith("{"):
        return str(json.loads("\n".join(lines)).get("note") or "") or None
    return next((line[8:] for line in lines if line.startswith("# note: ")), None)


def write_series(
    f: Series[Any], path: PathName, *, scheme: Scheme = "noll", note: str | None = None
) -> None:
    """Store a series as JSON, exactly; or if ``path`` ends in .csv, a `Zernike` as floats.

    ``scheme`` numbers the rows of a CSV. ``note`` is kept in the file for people to read.
    An existing file is replaced whole or not at all.

    >>> z = zf.term(1, 1) ** 2
    >>> write_series(z, "square.json")
    >>> zf.read_series("square.json") == z
    True
    """
    file, note = _as_path(path), None if note is None else instance("note", note, str)
    numbering(scheme)
    if file.suffix.lower() == ".csv":
        text = spreadsheets.series_csv(instance("f, for a CSV,", f, Zernike), scheme, note)
    else:
        text = stored.to_json(as_series("f", f), note)
    with replacing(file) as stream:
        stream.write(text.encode())
