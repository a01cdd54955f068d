"""The outcome of a least-squares fit."""

from typing import Any, Literal

import attrs
import numpy as np

from zfunc.ground.arrays import Array, read_only, same_arrays
from zfunc.ground.door import as_floats
from zfunc.ground.indices import Mode, as_modes
from zfunc.records.pupil import Pupil
from zfunc.records.zernike import Zernike

Beyond = Literal["drop", "extend"]


def _own(matrix: Any) -> Array:
    return read_only(np.array(as_floats("covariance", matrix)))


@attrs.frozen
class Fit:
    """A least-squares result.

    - ``expansion``: the fitted series, on ``pupil`` and in ``unit``.
    - ``modes``: the fitted modes, in the sequence of the covariance's rows.
    - ``residual_rms``: √(Σ w·r² / Σ w) over the samples used. ``residual_max``: the largest |r|.
    - ``covariance``: s²·(AᵀWA)⁻¹ with s² = Σ w·r² / (used − modes), or NaN if that is 0/0.
    - ``condition``: the condition number of the weighted design matrix √W·A.
    - ``used``, ``dropped``: how many samples were fitted, and how many left out.
    - ``outside``: what the fit did with samples beyond the pupil.
    - ``coordinate_unit``, ``wavelength``: the samples' own. The first is the pupil's unit.

    >>> x = np.linspace(-1, 1, 9)
    >>> result = zf.fit(zf.Samples(x, x[:, None], x * x), order=2)
    >>> result.used, result.dropped, result.covariance.shape
    (49, 32, (6, 6))
    """

    expansion: Zernike = attrs.field(validator=attrs.validators.instance_of(Zernike))
    pupil: Pupil = attrs.field(validator=attrs.validators.instance_of(Pupil))
    modes: tuple[Mode, ...] = attrs.field(converter=as_modes)
    residual_rms: float
    residual_max: float
    covariance: Array = attrs.field(
        converter=_own, eq=attrs.cmp_using(eq=same_arrays), hash=False, repr=False
    )
    condition: float
    used: int
    dropped: int
    unit: str | None = None
    outside: Beyond = "drop"
    coordinate_unit: str | None = None
    wavelength: float | None = None

    @property
    def standard_errors(self) -> Array:
        """The standard error of each of ``modes``: the root of the covariance's diagonal."""
        errors: Array = np.sqrt(np.diagonal(self.covariance))
        return errors

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, because an unpickled array is writable.
        return Fit, attrs.astuple(self, recurse=False)
