"""Text tables of x, y and values, and text matrices."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from zfunc.formats.tables.headers import Choice, Columns, choose_columns, refuse_second_header
from zfunc.formats.tables.matrices import text_matrix
from zfunc.formats.tables.rows import Row, commonest, delimiter_of, find_table, row_of
from zfunc.formats.text import HEAD_BYTES, decoded, encoding_of, lines_of
from zfunc.ground.arrays import Array
from zfunc.ground.checks import warn
from zfunc.records.samples import Samples

_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")


class _Table(NamedTuple):
    """``body`` is ``rows`` with its blank rows; ``filled`` lists the columns that hold anything."""

    delimiter: str | None
    body: list[Row]
    rows: list[Row]
    filled: list[int]
    choice: Choice | None


def _table(lines: Sequence[str], columns: Columns | None) -> _Table:
    delimiter = delimiter_of(lines)
    numbered = [(line, text) for line, text in enumerate(lines, 1) if text.strip(" ")]
    above, body = find_table([row_of(line, text, delimiter) for line, text in numbered])
    comments, body = [r for r in body if r.comment], [r for r in body if not r.comment]
    rows = [row for row in body if not row.is_blank]
    width = commonest(len(row.cells) for row in rows)
    if _states_size(rows):
        body, rows = body[body.index(rows[1]) :], rows[1:]
    widest = max(len(row.cells) for row in rows)
    filled = [i for i in range(widest) if any(i < len(row.cells) and row.cells[i] for row in rows)]
    has_empty_cells = delimiter is not None
    for row in rows:
        short = len(row.cells) < min(width, filled[-1] + 1)
        # Past the usual width there is room for remarks, but a number means a cell has split.
        if short or any(
            v == v and (v is not None or not has_empty_cells) for v in row.values[width:]
        ):
            raise ValueError(f"{row} has {len(row.cells)} cells where most rows have {width}")
    if len(filled) < 3:
        raise ValueError(
            f"x, y and values need 3 columns, got {len(filled)} from line {rows[0].line} on"
        )
    refuse_second_header(comments, rows, delimiter, filled)
    return _Table(delimiter, body, rows, filled, choose_columns(above, delimiter, filled, columns))


def _states_size(rows: Sequence[Row]) -> bool:
    """Tell whether the first row is only the number of rows that follow, or their grid's size."""
    size = [value for value in rows[0].values if value is not None and value == value]
    if len(rows) < 4 or not 0 < len(size) < 3 or rows[1].numbers == len(size):
        return False
    matrix = [len(rows) - 1, len(rows[1].cells)]
    return math.prod(size) == len(rows) - 1 or size in (matrix, matrix[::-1])


def _numbers(rows: Sequence[Row], positions: Sequence[int]) -> Array:
    picked = [
        [row.values[i] if i < len(row.values) else math.nan for i in positions] for row in rows
    ]
    for row, values in zip(rows, picked, strict=True):
        if None in values or math.inf in values or -math.inf in values:
            place = next(i for i, v in enumerate(values) if v is None or math.isinf(v))
            word = row.cells[positions[place]][:40]
            raise ValueError(f"line {row.line}: expected a finite number or no data, got {word!r}")
    _check_decimal_marks(rows, positions)
    return np.array(picked, dtype=float)


def _check_decimal_marks(rows: Sequence[Row], positions: Sequence[int]) -> None:
    """Refuse numbers in which a point or a comma could be grouping thousands."""
    cells = [(row.line, row.cells[i]) for row in rows for i in positions if i < len(row.cells)]
    commas = [(line, cell) for line, cell in cells if "," in cell]
    if not commas:
        return
    line, cell = commas[0]
    if point := next(((at, other) for at, other in cells if "." in other), None):
        raise ValueError(
            f"the decimal mark must be the same throughout, got {cell!r} on line {line} "
            f"and {point[1]!r} on line {point[0]}"
        )
    if not all(_GROUPED.fullmatch(other) for _, other in commas):
        return
    for place in positions:
        column = [
            (row.line, row.cells[place].strip("+- ")) for row in rows if place < len(row.cells)
        ]
        digits = [len(other) for _, other in column if other.isdigit()]
        if digits and max(digits) <= 3 and (grouped := [at for at in column if "," in at[1]]):
            raise ValueError(
                f"line {grouped[0][0]}: the comma in {grouped[0][1]!r} could mark decimals or "
                "group thousands: save the numbers with a decimal point and without grouping"
            )


def _samples(picked: Sequence[Array], choice: Choice) -> Samples:
    x, y, values, *weights = picked
    return Samples(x, y, values, weights[0] if weights else None, choice.unit)


def _read_quickly(path: Path, head: bytes, columns: Columns | None) -> Samples | None:
    """Let the start of a long file settle its layout, and NumPy read the rest if it is clean."""
    try:
        table = _table(decoded(head[: HEAD_BYTES // 4], whole=False).split("\n")[:-1], columns)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            numbers = np.loadtxt(
                path.absolute(),
                delimiter=table.delimiter,
                comments=None,
                skiprows=table.rows[0].line - 1,
                encoding=encoding_of(head, whole=False),
                ndmin=2,
            )
        if numbers.shape[1] != len(table.filled):
            return None
        if table.choice is None:
            return text_matrix(numbers, table.rows[0].line)
        return _samples([numbers[:, i] for i in table.choice.positions], table.choice)
    except (ValueError, OSError):
        return None  # The careful reader finds the line, or reads what NumPy could not.


def read_table(path: Path, head: bytes, columns: Columns | None) -> Samples:
    """Read a table or a matrix."""
    if len(head) == HEAD_BYTES and (samples := _read_quickly(path, head, columns)):
        return samples
    _, body, rows, filled, choice = _table(lines_of(path), columns)
    if choice is not None:
        return _samples(list(_numbers(rows, choice.positions).T), choice)
    if any(not row.cells[i] for row in rows for i in filled if i < len(row.cells)):
        rows, filled = _with_margins(body, rows, filled)
    return text_matrix(_numbers(rows, filled), rows[0].line)


def _with_margins(
    body: list[Row], rows: list[Row], filled: list[int]
) -> tuple[list[Row], list[int]]:
    """Where empty cells are a matrix's gaps, its empty rows and columns place its centre."""
    whole = [row for row in body if len(row.cells) > filled[-1]]
    width = commonest(len(row.cells) for row in whole)
    if width == len(whole) + 1 and filled[-1] < width - 1:
        width -= 1  # a square, with trailing separators
    if width != len(whole) and (len(whole), width) != (len(rows), len(filled)):
        warn(
            f"the matrix is read as {len(whole)} by {width}, with its empty rows and columns as "
            "no data; any that are only layout shift its centre, so write its gaps as NaN"
        )
    return whole, list(range(width))
