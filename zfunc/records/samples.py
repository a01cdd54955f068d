"""Measurements: values at points."""

import functools
from typing import Any

import attrs
import numpy as np

from zfunc.ground.arrays import (
    EPSILON,
    Array,
    as_floats,
    common_shape,
    compact,
    is_lazy,
    is_mapped,
    read_only,
    require_real,
    rounding_of,
    slabs,
    without_repeats,
)
from zfunc.ground.checks import instance
from zfunc.records.pupil import Pupil

_CHECKED_AT_ONCE = 2**16


def check_entries(name: str, array: Array) -> None:
    """Refuse infinities, and negative weights."""
    bad = np.isinf(array) | (array < 0) if name == "weights" else np.isinf(array)
    if bad.any():
        rule = "finite and not negative" if name == "weights" else "finite"
        raise ValueError(f"{name} must be {rule}, or NaN for no data, got {array[bad].flat[0]}")


def _own(name: str, value: Any) -> Any:
    """Return a read-only array that the caller cannot change, or a large one as it is."""
    if is_lazy(value):
        require_real(name, value)
        # Dask arrays take item assignment, which a copy of the handle does not see.
        own = value.copy()
        if hasattr(own._meta, "mask"):  # a mask would not survive broadcasting
            own = own.map_blocks(functools.partial(as_floats, name), meta=np.empty((0,) * own.ndim))
        return own.compute_chunk_sizes() if np.isnan(own.size) else own
    is_coordinate = name in ("x", "y")
    if is_mapped(value) and not is_coordinate and not hasattr(value, "mask"):
        require_real(name, value)
        return np.broadcast_to(np.asarray(value), value.shape)
    array = as_floats(name, value)
    source = without_repeats(array) if is_coordinate else compact(array)
    # Coordinates keep single precision, which says how far off the rim they may be.
    single = is_coordinate and rounding_of(value) > EPSILON
    copy = np.empty(source.shape, np.float32 if single else np.float64)
    for slab in slabs(copy.shape, _CHECKED_AT_ONCE):
        part = copy[slab]
        part[...] = source[slab]
        check_entries(name, part)
    return np.broadcast_to(read_only(copy), array.shape)


def same_arrays(a: Any, b: Any) -> bool:
    """Compare arrays, with NaN equal to NaN and Dask arrays by their graphs' names."""
    if a is None or b is None or is_lazy(a) or is_lazy(b):
        return getattr(a, "name", a is None) == getattr(b, "name", b is None)
    return bool(np.array_equal(a, b, equal_nan=True))


@attrs.frozen(init=False, eq=False)
class Samples:
    """Measured ``values`` at the points ``(x, y)``. NaN or masked is no data.

    The arrays broadcast, so a row of x and a column of y make a grid. A fit minimises
    Σ weights·residual², so a weight is 1/σ². ``unit`` names the unit of the values, and
    ``pupil`` is the one that fits use by default.

    The arrays are copied and read-only. Two kinds are too large for that and are only referred
    to: Dask arrays, and memory-mapped values or weights.

    >>> samples = Samples([0, 1], [[0], [1]], [[1, 2], [3, np.nan]], unit="nm")
    >>> samples.x.tolist()
    [[0.0, 1.0], [0.0, 1.0]]
    """

    x: Array
    y: Array
    values: Array
    weights: Array | None
    unit: str | None
    pupil: Pupil | None

    def __init__(
        self,
        x: Any,
        y: Any,
        values: Any,
        weights: Any = None,
        unit: str | None = None,
        pupil: Pupil | None = None,
    ) -> None:
        given = {"x": x, "y": y, "values": values} | (
            {} if weights is None else {"weights": weights}
        )
        arrays = {name: _own(name, value) for name, value in given.items()}
        shape, points = common_shape(**arrays), common_shape(x=arrays["x"], y=arrays["y"])
        if not any(map(is_lazy, arrays.values())):
            arrays = {
                name: np.broadcast_to(array, points if name in ("x", "y") else shape)
                for name, array in arrays.items()
            }
        _fill(
            self,
            **{"weights": None, **arrays},
            unit=None if unit is None else instance("unit", unit, str),
            pupil=None if pupil is None else instance("pupil", pupil, Pupil),
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that the arrays broadcast to."""
        return common_shape(**arrays_of(self))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Samples):
            return NotImplemented
        arrays = ("x", "y", "values", "weights")
        return (self.unit, self.pupil) == (other.unit, other.pupil) and all(
            same_arrays(getattr(self, name), getattr(other, name)) for name in arrays
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because unpickled arrays are writable.
        return Samples, attrs.astuple(self, recurse=False)


def _fill(samples: Samples, **fields: Any) -> Samples:
    for name, value in fields.items():
        object.__setattr__(samples, name, value)
    return samples


def arrays_of(samples: Samples) -> dict[str, Any]:
    """Return x, y, values and, if there are any, weights."""
    arrays = {"x": samples.x, "y": samples.y, "values": samples.values}
    return arrays if samples.weights is None else arrays | {"weights": samples.weights}


def replaced(samples: Samples, **fields: Any) -> Samples:
    """Change fields to values that are already valid and read-only, without copying arrays."""
    return _fill(object.__new__(Samples), **attrs.asdict(samples, recurse=False) | fields)
