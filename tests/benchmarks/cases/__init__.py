"""The work to time: each file maps the names of rows to functions that build a `Case`.

Building a case calls none of what it times, so a first call is a first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Case(NamedTuple):
    """``errors`` takes both results to their errors, relative to the size of the true answer."""

    peer: str
    target: float | None
    ours: Callable
    theirs: Callable
    errors: Callable
    peer_tolerance: float = 1e-6
    tolerance: float = 1e-12


def against(truth, pick=np.asarray):
    def errors(*results):
        expected = np.asarray(truth())
        return [np.abs(pick(r) - expected).max() / np.abs(expected).max() for r in results]

    return errors


def square(size):
    return np.meshgrid(*[np.linspace(-1, 1, size)] * 2)
