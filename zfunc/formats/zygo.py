"""Zygo MetroPro phase maps, binary (.dat) and text (.asc)."""

import math
import re
import struct
from pathlib import Path

import numpy as np

from zfunc.formats.text import decoded, finite_number
from zfunc.ground.arrays import Array
from zfunc.maps.extent import enclosing_pupil
from zfunc.maps.images import from_image
from zfunc.records.samples import Samples, replaced

_MAGIC = (b"\x88\x1b\x03\x6f", b"\x88\x1b\x03\x70", b"\x88\x1b\x03\x71")
# Header size, intensity bytes, width, height, scale, wavelength, obliquity, pixel, resolution.
_HEADER = struct.Struct(">6x I 50x I 4x H H 92x f f 4x f 4x f 30x H")
_COUNTS_PER_FRINGE: dict[float, int] = {0: 4096, 1: 32768, 2: 131072}
_NO_DATA = 2147483640
_COUNTS = re.compile(r"\s*([-+]?[0-9]{1,18}(\s+|$))*")


def _heights(
    counts: Array, scale: float, wavelength: float, obliquity: float, pixel: float, code: float
) -> Samples:
    if code not in _COUNTS_PER_FRINGE:
        raise ValueError(f"the resolution code must be 0, 1 or 2, got {code}")
    step = scale * obliquity * wavelength * 1e9 / _COUNTS_PER_FRINGE[code]
    if not (step and math.isfinite(step * _NO_DATA) and wavelength > 0 and 0 <= pixel < 1e9):
        raise ValueError(
            f"the header is damaged: it gives scale {scale}, wavelength {wavelength}, "
            f"obliquity {obliquity} and pixel size {pixel}"
        )
    heights = np.where(counts >= _NO_DATA, np.nan, counts * step)
    samples = from_image(heights, spacing=pixel or 1, origin="upper")
    return replaced(samples, unit="nm", pupil=enclosing_pupil(samples))


def is_binary(head: bytes) -> bool:
    """Recognise a .dat file."""
    return head.startswith(_MAGIC)


def read_binary(path: Path) -> Samples:
    """Read a .dat file: a header, the intensity, then the phase."""
    size = path.stat().st_size
    with path.open("rb") as file:
        if size < _HEADER.size:
            raise ValueError(f"the file is cut short within its header, at {size} bytes")
        start, intensity, width, height, *calibration = _HEADER.unpack(file.read(_HEADER.size))
        end = start + intensity + 4 * width * height
        if start < _HEADER.size or not width * height:
            raise ValueError(
                f"the header, of {start} bytes, gives {width} by {height} phase values"
            )
        if end > size:
            raise ValueError(f"the file is cut short: its header promises {end} bytes, got {size}")
        file.seek(start + intensity)
        counts = np.frombuffer(file.read(4 * width * height), ">i4")
    return _heights(counts.reshape(height, width), *calibration)


def is_ascii(head: bytes) -> bool:
    """Recognise an .asc file."""
    return decoded(head[:256], whole=False).lstrip().startswith("Zygo ASCII Data File")


def read_ascii(path: Path) -> Samples:
    """Read an .asc file: a header, then intensity and phase between lines of "#"."""
    lines = decoded(path.read_bytes()).lstrip().split("\n")
    marks = [index for index, line in enumerate(lines) if line.strip() == "#"]
    if len(marks) < 3 or marks[0] < 11:
        raise ValueError("the file is cut short: it must have a header and three lines of '#'")

    def field(line: int, place: int) -> float:
        return finite_number([*lines[line - 1].split(), *[""] * place][place - 1], line)

    width, height = int(field(4, 3)), int(field(4, 4))
    words = " ".join(lines[marks[1] + 1 : marks[2]]).split()
    if len(words) != width * height or min(width, height) < 1:
        raise ValueError(f"line 4 promises {width} by {height} phase values, got {len(words)}")
    try:
        counts = np.array(list(map(int, words)), dtype=np.int64)
    except (ValueError, OverflowError):
        line = next(
            (i + 1 for i in range(marks[1] + 1, marks[2]) if not _COUNTS.fullmatch(lines[i])),
            marks[1],
        )
        raise ValueError(f"line {line}: the phase values must be whole numbers") from None
    calibration = field(8, 2), field(8, 3), field(8, 5), field(8, 7), field(11, 1)
    return _heights(counts.reshape(height, width), *calibration)
