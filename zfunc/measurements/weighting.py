"""The option ``weighted`` of `mean` and `rms`, for samples and for masks."""

from typing import Final

import numpy as np

from zfunc.core.arrays import Array
from zfunc.core.errors import warn
from zfunc.core.type_errors import wrong_type_error

# Relative. Equal weights may have been computed in single precision.
_EQUAL_WEIGHT_TOLERANCE: Final = 1e-6


def check_weighted(weighted: object) -> bool | None:
    """Return the option as None or a Python bool."""
    if weighted is None:
        return None
    if not isinstance(weighted, bool | np.bool_):
        advice = "the weights themselves go into Samples(x, y, values, weights)"
        raise wrong_type_error("weighted", weighted, "True, False or None", advice)
    return bool(weighted)


def weights_vary(smallest: Array | float, largest: Array | float) -> bool:
    """Return whether the smallest and the largest weight differ, in any frame."""
    return bool(np.any(smallest < largest * (1 - _EQUAL_WEIGHT_TOLERANCE)))


def warn_of_ignored_weights(owner: str) -> None:
    """Warn that a statistic is unweighted. ``owner`` says what has the weights."""
    warn(
        f"the weights of {owner} vary, and are ignored: pass weighted=True to use them, as is "
        "right for areas or intensities, or weighted=False to count all points equally, as is "
        "usual for 1/σ²"
    )
