"""Which columns of a table are x, y and the values, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from zfunc.formats.tables.labels import (
    Labels,
    axis_columns,
    columns_named,
    labels_of,
    names_axes,
    unit_in,
    words_of,
)
from zfunc.formats.tables.rows import Row

Columns = Sequence[int | str]

_VALUES = r"z|f|f\(x,y\)|val|values?|h|height|sag|opd|phase|wavefront|wfe|surface|deviation"
_ANGLES = r"(theta|phi|angle|azimuth|θ|φ)([\W_].*)?"


class Choice(NamedTuple):
    """The positions of x, y, the values and perhaps the weights; the values' unit."""

    positions: list[int]
    unit: str | None


def _find_header(
    above: Sequence[Row], delimiter: str | None, filled: Sequence[int], columns: Columns | None
) -> tuple[Row | None, Labels]:
    """Return the header and its labels, with the units of a row below it filled in."""
    lines = [(row, labels_of(row, delimiter, filled)) for row in above]
    names = [column for column in columns or () if isinstance(column, str)]
    fitting = [
        index
        for index, (_, labels) in enumerate(lines)
        if (all(columns_named(labels, name) for name in names) if names else names_axes(labels))
    ]
    if fitting:
        # A plain line counts for more than a comment, and a later one for more than an earlier.
        index = max(fitting, key=lambda i: (not lines[i][0].comment, i))
        if stray := next((row for row in above[index + 1 :] if row.numbers), None):
            raise ValueError(f"{stray} is below the header, but is no row of numbers")
    else:
        if columns is None:
            _refuse_stray_header([row for row, labels in lines[-2:] if not labels], len(filled))
        last = [i for i, (row, labels) in enumerate(lines) if len(labels) >= 3][-2:]
        last = [i for i in last if i >= len(lines) - 2]
        if len(last) == 2 and not any(map(unit_in, lines[-1][1].values())):
            last = last[1:]
        if not last or (lines[last[0]][0].comment and len(filled) > 3 and not names):
            return None, {}
        index = last[0]
    header, labels = lines[index]
    for _, units in lines[index + 1 : index + 3]:
        for place in labels.keys() & units.keys():
            labels[place] = labels[place]._replace(unit=labels[place].unit or unit_in(units[place]))
    return header, labels


def _refuse_stray_header(rows: Sequence[Row], width: int) -> None:
    """Refuse a line that names x and y but does not fit, unless the positions agree with it."""
    for row in rows:
        words = words_of(row)
        if "x" in words and "y" in words and 3 <= len(words) <= 3 * width:
            in_sequence = words.index("x") < words.index("y") and width == 3
            if not in_sequence or (words[0] != "x" and len(words) <= width + 1):
                raise ValueError(
                    f"the header on {row} has {len(words)} names for {width} columns: "
                    "pick them by position with columns= (--columns)"
                )


def refuse_second_header(
    comments: Sequence[Row], rows: Sequence[Row], delimiter: str | None, filled: Sequence[int]
) -> None:
    """Refuse a header in a comment among the rows, which starts another table."""
    for comment in comments:
        if comment.line < rows[-1].line and names_axes(labels_of(comment, delimiter, filled)):
            raise ValueError(
                f"the file holds several tables: one starts on line {rows[0].line}, and another "
                f"at the header on {comment}; keep one table to a file"
            )


def choose_columns(
    above: Sequence[Row], delimiter: str | None, filled: Sequence[int], columns: Columns | None
) -> Choice | None:
    """Pick from the columns that hold anything. None means that no header names the many."""
    header, labels = _find_header(above, delimiter, filled, columns)
    listed = ", ".join(repr(label.written[:30]) for label in list(labels.values())[:20])
    where = f"the header on line {header.line} has {listed}" if header else "there is no header"
    if columns is not None:
        positions = [_position(column, labels, filled, where) for column in columns]
        if len(set(positions)) < len(positions):
            raise ValueError(f"columns must be different columns, got {list(columns)}")
    elif header is None and len(filled) > 3:
        return None
    else:
        positions = _by_names(labels, filled, where)
    x, y, values = (labels[place].unit if place in labels else None for place in positions[:3])
    spelled = {re.sub("^[uµμ]m$|^microns?$", "µm", unit.lower()) for unit in (x, y) if unit}
    if len(spelled) > 1 and names_axes(labels):
        raise ValueError(f"x and y must have one unit, got {x!r} and {y!r}: {where}")
    return Choice(positions, values)


def _position(column: int | str, labels: Labels, filled: Sequence[int], where: str) -> int:
    if isinstance(column, str):
        found = columns_named(labels, column)
        if len(found) != 1:
            raise ValueError(f"columns names {column!r}, which fits {len(found)} columns: {where}")
        return found[0]
    if column not in filled:
        raise ValueError(f"columns must name positions with data, {filled[:20]}, got {column}")
    return column


def _by_names(labels: Labels, filled: Sequence[int], where: str) -> list[int]:
    def matching(pattern: str, places: Sequence[int]) -> list[int]:
        return [p for p in places if p in labels and re.fullmatch(pattern, labels[p].name)]

    advice = f"{where}; pick x, y and the values with columns= (--columns)"
    x, y = axis_columns(labels, "x"), axis_columns(labels, "y")
    if len(x) == len(y) == 1 and x != y:
        others = [place for place in labels if place not in x + y]
        unnamed = [place for place in filled if place > max(labels)]
        if len(filled) == 3 and not others:
            return [*x, *y, *(place for place in filled if place not in x + y)][:3]
        if unnamed:
            raise ValueError(f"column {unnamed[0]} (from 0) has entries but no name: {advice}")
        for candidates in (others, matching(_VALUES, others)):
            if len(candidates) == 1:
                return [*x, *y, *candidates]
    elif len(filled) == 3 and x in ([], [filled[0]]) and y in ([], [filled[1]]):
        if matching(_ANGLES, filled[:2]):
            raise ValueError(f"the coordinates must be x and y, not polar: {advice}")
        if not matching(_VALUES, filled[:2]) or len(matching(_VALUES, filled)) > 1:
            return list(filled)
    raise ValueError(f"names cannot settle which of the {len(filled)} columns to use: {advice}")
