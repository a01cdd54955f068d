"""How users' arrays become float64 arrays, and how repeated axes are found."""

import contextlib
import math
import mmap
import sys
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from zfunc.ground.checks import WrongTypeError, shown

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]

EPSILON = sys.float_info.epsilon


@contextlib.contextmanager
def sweeping() -> Iterator[None]:
    """Set NumPy up, in this thread only, for passes over many points.

    Points far outside may overflow before they are masked, which is no cause for a warning.
    And NumPy copies rows shorter than its buffer before it broadcasts, at thrice the cost.
    """
    with np.errstate(all="ignore"):
        previous = np.setbufsize(256)
        try:
            yield
        finally:
            np.setbufsize(previous)


def is_lazy(value: object) -> bool:
    """Tell a Dask array without importing Dask: whoever holds one has imported it."""
    lazy_type = getattr(sys.modules.get("dask.array"), "Array", None)
    return lazy_type is not None and isinstance(value, lazy_type)


def is_mapped(value: object) -> bool:
    """Tell whether an array's memory is a mapped file."""
    while isinstance(value, np.ndarray):
        value = value.base
    return isinstance(value, mmap.mmap)


def require_real(name: str, value: Any) -> None:
    """Refuse an array whose dtype is not real."""
    if value.dtype.kind not in "biuf":
        raise WrongTypeError(f"{name} must hold real numbers, got dtype {value.dtype}")


def as_floats(name: str, value: Any) -> Array:
    """Return a float64 array, with NaN where ``value`` is masked. May share its memory."""
    if type(value) is np.ndarray and value.dtype == np.float64:
        return value
    try:
        array = np.asarray(value)
        if array.dtype == object and not any(isinstance(item, str) for item in array.flat):
            array = np.array([float(item) for item in array.flat]).reshape(array.shape)
    except (TypeError, ValueError, OverflowError):
        raise WrongTypeError(f"{name} must be real numbers, got {shown(value)}") from None
    require_real(name, array)
    floats = np.broadcast_to(compact(array).astype(np.float64, copy=False), array.shape)
    if (
        isinstance(value, list | tuple)
        and array.ndim > 1
        and any(hasattr(r, "mask") for r in value)
    ):
        return np.array([as_floats(name, row) for row in value])
    if isinstance(value, np.ndarray) and hasattr(value, "mask"):
        return np.where(value.mask, np.nan, floats)
    return floats


def rounding_of(*arrays: object) -> float:
    """Return the machine epsilon that coordinates came with: float32's or float64's."""
    kinds = [getattr(array, "dtype", None) for array in arrays]
    single = any(getattr(kind, "char", None) == "f" for kind in kinds)
    return 2.0**-23 if single else EPSILON


def common_shape(**arrays: Any) -> tuple[int, ...]:
    """Return the shape that the named arrays broadcast to."""
    try:
        return tuple(np.broadcast_shapes(*(array.shape for array in arrays.values())))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the arrays must broadcast together, got shapes {shapes}") from None


def compact(array: Array) -> Array:
    """Undo broadcasting: cut each axis of stride 0 to length 1."""
    cuts = tuple(slice(None if stride else 1) for stride in array.strides)
    return array[cuts] if cuts else array


def without_repeats(array: Array) -> Array:
    """Cut each axis along which nothing changes to length 1: a full meshgrid becomes sparse."""
    array = compact(array)
    for axis, length in enumerate(array.shape):
        if length > 1 and array.ndim > 1:
            first, last = (array[(slice(None),) * axis + (end,)] for end in (np.s_[:1], np.s_[-1:]))
            with sweeping():
                array = first if (first == last).all() and (array == first).all() else array
    return array


def read_only(array: Array) -> Array:
    """Lock an array that nobody else holds. The view returned cannot be unlocked."""
    array.flags.writeable = False
    return array.view()


def slabs(shape: tuple[int, ...], size: int) -> Iterator[tuple[Any, ...]]:
    """Cut an array into boxes of at most ``size`` entries, in storage order.

    Each index ends in an ellipsis, so that it gives a view even of an array without axes.
    """
    if math.prod(shape) <= size:
        yield *(slice(None),) * len(shape), ...
        return
    step = max(size // math.prod(shape[1:]), 1)
    for start in range(0, shape[0], step):
        for rest in slabs(shape[1:], size):
            yield slice(start, start + step), *rest


def slab_of(array: Array, slab: tuple[Any, ...]) -> Array:
    """Return the part of an array that broadcasts to a slab of a larger shape."""
    array = array.reshape((1,) * (len(slab) - 1 - array.ndim) + array.shape)
    lengths = (*array.shape, 0)
    return array[
        tuple(slice(None) if n == 1 else cut for cut, n in zip(slab, lengths, strict=True))
    ]


def flattened(array: Array, shape: tuple[int, ...]) -> Array:
    """Broadcast to a shape, as one contiguous row."""
    return (array if array.shape == shape else np.broadcast_to(array, shape)).ravel()


def aligned_rows(count: int, length: int) -> Array:
    """Return room for rows that each start a cache line. Stores across two lines are slower."""
    stride = -(-length // 8) * 8
    memory = np.empty(count * stride + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + count * stride].reshape(count, stride)[:, :length]
