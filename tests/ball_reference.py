"""The functions of the ball from their definition, by two other libraries."""

import mpmath
import numpy as np


def by_mpmath(key, *point):
    n, ell, m = key
    x, y, z = map(mpmath.mpf, point)
    r, k = mpmath.sqrt(x * x + y * y + z * z), (n - ell) // 2
    radial = mpmath.sqrt(2 * n + 3) * r**ell * mpmath.jacobi(k, 0, ell + 0.5, 2 * r * r - 1)
    theta, phi = mpmath.atan2(mpmath.hypot(x, y), z), mpmath.atan2(y, x)
    return float(radial * _real(mpmath.spherharm(ell, abs(m), theta, phi), m))


def by_scipy(key, x, y, z):
    from scipy import special

    n, ell, m = key
    u, theta, phi = x * x + y * y + z * z, np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    radial = u ** (ell / 2) * special.eval_jacobi((n - ell) // 2, 0, ell + 0.5, 2 * u - 1)
    if hasattr(special, "sph_harm_y"):
        harmonic = special.sph_harm_y(ell, abs(m), theta, phi)
    else:
        harmonic = special.sph_harm(abs(m), ell, phi, theta)
    return np.sqrt(2 * n + 3) * radial * _real(harmonic, m)


def _real(harmonic, m):
    """Both libraries have the Condon–Shortley sign."""
    return (-1) ** abs(m) * (2**0.5 if m else 1) * (harmonic.imag if m < 0 else harmonic.real)


def voxels(volume):
    """Return x, y and z of the voxels in the ball, and their values times their volume."""
    radius = min(volume.shape) - 1
    z, y, x = np.meshgrid(*(2 * np.arange(n) - (n - 1) for n in volume.shape), indexing="ij")
    inside = x * x + y * y + z * z <= radius**2
    return [axis[inside] / radius for axis in (x, y, z)], volume[inside] * (2 / radius) ** 3
