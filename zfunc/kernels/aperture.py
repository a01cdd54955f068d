"""Where a pupil lies in the user's coordinates, and which points count as inside it."""

import math
from typing import Any, NamedTuple


class Aperture(NamedTuple):
    """A pupil in floats. A point is inside where ``inner <= u <= outer``."""

    center_x: float = 0.0
    center_y: float = 0.0
    radius: float = 1.0
    inner: float = 0.0
    outer: float = math.inf

    def normalized(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Return coordinates in which the pupil is the unit circle."""
        if self.center_x or self.center_y:
            x, y = x - self.center_x, y - self.center_y
        return (x, y) if self.radius == 1 else (x / self.radius, y / self.radius)

    def excludes(self, x: Any, y: Any) -> Any:
        """Tell which normalised points are outside; NaN is not. A sparse grid takes one pass."""
        across, along = x * x, y * y
        along *= -1
        if self.inner > 0:
            return (across > along + self.outer) | (across < along + self.inner)
        along += self.outer
        return across > along


def aperture_of(
    center_x: float, center_y: float, radius: float, obscuration: float, rounding: float
) -> Aperture:
    """Return the aperture whose rims admit the rounding of coordinates that lie on them."""
    slack = rounding * (4 + 2 * (abs(center_x) + abs(center_y)) / radius)
    inner = max(obscuration * (obscuration - slack), 0.0)
    return Aperture(center_x, center_y, radius, inner, 1 + slack)
