"""Images and stacks of them, in NumPy's and in FITS files."""

import contextlib
import gzip
import math
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from zfunc.ground import limits
from zfunc.ground.checks import missing_extra, within_limit
from zfunc.maps.images import from_image
from zfunc.maps.points import from_points
from zfunc.records.samples import Samples, replaced

_GZIP = b"\x1f\x8b"
_FITS = b"SIMPLE  ="


@contextlib.contextmanager
def _damage_reported(kind: str) -> Iterator[None]:
    """Turn whatever another library's parser raises for a damaged file into one error."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        raise ValueError(f"this {kind} file cannot be read: {error}") from error


def _image(array: Any) -> Samples:
    """A stack stays in its mapped file. A single image is loaded, and the file let go."""
    return from_image(array if array.ndim > 2 else np.array(array))


def is_npy(head: bytes) -> bool:
    """Recognise NumPy's format."""
    return head.startswith(b"\x93NUMPY")


def read_npy(path: Path) -> Samples:
    """Read an image, a stack, or three columns of x, y and values."""
    with _damage_reported(".npy"):
        # Mapping checks the header's promise against the file's size, and never unpickles.
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    if array.ndim == 2 and array.shape[0] > 6 and array.shape[1] == 3:
        return from_points(np.array(array))
    if array.ndim == 2 and min(array.shape) < 10 and max(array.shape) > 8 * min(array.shape):
        raise ValueError(
            f"the array must be an image or three columns of x, y and values, got {array.shape}"
        )
    return _image(array)


def is_fits(head: bytes) -> bool:
    """Recognise FITS, gzipped or not."""
    if head.startswith(_GZIP):
        with contextlib.suppress(zlib.error):
            head = zlib.decompressobj(wbits=31).decompress(head, len(_FITS))
    return head.startswith(_FITS)


def _unpacked_size(path: Path) -> int:
    with path.open("rb") as file:
        if file.read(2) != _GZIP:
            return path.stat().st_size
    with gzip.open(path) as packed:
        return packed.seek(0, 2)


def read_fits(path: Path) -> Samples:
    """Read the first image or cube. Its first row is the bottom, as FITS viewers show it."""
    try:
        from astropy.io import fits
    except ImportError as error:
        raise missing_extra("reading FITS", "astropy", "fits") from error
    with _damage_reported("FITS"), path.open("rb") as file:
        size = _unpacked_size(path)
        with fits.open(file) as units:
            for unit in units:
                place = unit.fileinfo()
                if unit.is_image and len(unit.shape) >= 2:
                    break
                if place["datSpan"] < 0 or place["datLoc"] + place["datSpan"] > size:
                    raise ValueError("it is cut short before its first image")
            else:
                raise ValueError("it holds no image")
            packed = isinstance(unit, fits.CompImageHDU)
            end = place["datLoc"] + (place["datSpan"] if packed else unit.size)
            if end > size or min(unit.shape) < 1:
                raise ValueError(
                    f"it is cut short: its header promises the shape {unit.shape} and {end} bytes, "
                    f"and there are {size}"
                )
            if packed:
                within_limit(
                    "the pixels of a packed image", math.prod(unit.shape), limits.ARRAY_ENTRIES
                )
            array, name = unit.data, str(unit.header.get("BUNIT") or "").strip()
    while array.ndim > 2 and len(array) == 1:
        array = array[0]
    return replaced(_image(array), unit=name or None)
