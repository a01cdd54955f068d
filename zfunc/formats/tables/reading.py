"""Text tables of x, y and values, and text matrices."""

import contextlib
from pathlib import Path

from zfunc.formats.tables.layout import Layout, layout_of
from zfunc.formats.tables.matrices import text_matrix
from zfunc.formats.tables.numbers import numbers_continued, numbers_of
from zfunc.formats.text import HEAD_BYTES, blocks_in, first_lines, lines_in, lines_of
from zfunc.ground.arrays import Array
from zfunc.maps.columns import Columns, described, samples_of
from zfunc.records.samples import Samples, replaced


def _read(path: Path, columns: Columns | None) -> tuple[Layout, Array]:
    if path.stat().st_size > HEAD_BYTES:
        # At any surprise, the whole table is looked at: that finds the line, or reads it after all.
        with contextlib.suppress(ValueError):
            lines = first_lines(path)
            skip = len(lines)
            layout = layout_of(
                lines, columns, lambda: sum(1 for _ in lines_in(blocks_in(path, skip)))
            )
            return layout, numbers_continued(layout, blocks_in(path, skip))
    layout = layout_of(lines_of(path), columns)
    return layout, numbers_of(layout)


def read_table(
    path: Path, columns: Columns | None, no_data: float | None
) -> tuple[Samples, str | None]:
    """Read a table or a matrix. Of a table, also say which columns were taken."""
    layout, numbers = _read(path, columns)
    choice, corner, wavelength = layout.choice, layout.corner, layout.wavelength
    line = next(row.line for row in layout.rows if not row.is_blank)
    del layout
    if choice:
        samples = samples_of(list(numbers.T), choice, no_data)
    else:
        samples = text_matrix(numbers, corner, line, no_data)
    return replaced(samples, wavelength=wavelength), described(choice) if choice else None
