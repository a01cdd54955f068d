"""Regions for the tests, each with a rule for its mean that owes nothing to zfunc's."""

import numpy as np

import zfunc as zf


def box(left, right, bottom, top):
    return zf.Polygon([(left, bottom), (right, bottom), (right, top), (left, top)])


HEXAGON, SQUARE = zf.regular_polygon(6), zf.regular_polygon(4, angle=np.pi / 4)
RECTANGLE = box(*np.array([-3, 3, -1, 1]) / 10**0.5)
ELL = zf.Polygon(0.7 * np.array([(1, 0), (0, 0), (0, 1), (-1, 1), (-1, -1), (1, -1)]))
ELLIPSE = zf.Ellipse(1, 0.6, 0.4)
# Seen whole from this point, each polygon is a fan of triangles that lie within it.
EYES = {ELL: -0.3 - 0.3j}


def struts(size=96):
    axis = np.linspace(-1, 1, size)
    x, y = np.meshgrid(axis, axis)
    is_open = (np.hypot(x, y) <= 1) & (np.hypot(x, y) > 0.3) & (np.minimum(abs(x), abs(y)) > 0.03)
    return zf.from_image(np.where(is_open, 1, np.nan))


def gauss(size):
    nodes, weights = np.polynomial.legendre.leggauss(size)
    return (nodes + 1) / 2, weights / 2


def rule(region, size, hole=0):
    """x, y and weights. None is the unit circle, less the hole."""
    s, weights = gauss(size)
    if isinstance(region, zf.Samples):
        points = (region.x + 1j * region.y)[np.isfinite(region.values)] / region.pupil.radius
        shares = np.ones(len(points))
    elif isinstance(region, zf.Polygon):
        corners = region.vertices @ [1, 1j]
        eye = EYES.get(region, corners.mean())
        a, b = (ends[:, None, None] - eye for ends in (corners, np.roll(corners, -1)))
        points = eye + s[:, None] * (a + (b - a) * s)
        shares = (a.conj() * b).imag * np.outer(s * weights, weights)
    else:
        a, b, angle = (region.a, region.b, region.angle) if region else (1, 1, 0)
        r = np.sqrt(hole**2 + (1 - hole**2) * s)
        phi = (np.arange(4 * size + 1)[:, None] + 0.3) * (2 * np.pi / (4 * size + 1))
        points = np.exp(1j * angle) * r * (a * np.cos(phi) + 1j * b * np.sin(phi))
        shares = weights + 0 * phi
    return points.real.ravel(), points.imag.ravel(), shares.ravel() / shares.sum()


def wavefront(order, rms, seed=0, obscuration=0):
    """Random coefficients, in waves, with some piston."""
    c = np.random.default_rng(seed).normal(size=len(zf.modes(order)))
    c *= rms / np.linalg.norm(c[1:])
    return zf.from_vector(c, scheme="noll", norm="rms", obscuration=obscuration)


def amplitude(w, u, v, region=None, size=200):
    x, y, weights = rule(region, size, w.obscuration)
    field = weights * np.exp(2j * np.pi * zf.evaluate(w, x, y, outside="extend"))
    u, v = np.broadcast_arrays(u, v)
    sums = [
        field @ np.exp(-1j * np.pi * (a * x + b * y)) for a, b in zip(u.flat, v.flat, strict=True)
    ]
    return np.reshape(sums, u.shape)
