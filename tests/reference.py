"""Independent answers: the formulas of Mathar's paper, and high-precision arithmetic.

Nothing here calls zfunc.
"""

import functools
import itertools
import math
from collections import defaultdict
from fractions import Fraction

import mpmath


@functools.cache
def radial_powers(n, m):
    """Pairs of power and factor in the radial polynomial that is 1 at the rim."""
    k = (n - abs(m)) // 2
    return [
        (n - 2 * s, (-1) ** s * math.comb(n - s, s) * math.comb(n - 2 * s, k - s))
        for s in range(k + 1)
    ]


def triple_sum(*three_modes):
    """The paper's g without its square root: the integral of r times three radial polynomials."""
    return sum(
        Fraction(a * b * c, 2 + p + q + r)
        for (p, a), (q, b), (r, c) in itertools.product(*(radial_powers(*m) for m in three_modes))
    )


def harmonic_product(first, second):
    """cos and sin products as sums, through complex exponentials."""

    def exponentials(m):
        return [(abs(m), 0.5), (-abs(m), 0.5)] if m >= 0 else [(-m, -0.5j), (m, 0.5j)]

    total = defaultdict(complex)
    for (j, a), (k, b) in itertools.product(exponentials(first), exponentials(second)):
        total[abs(j + k)] += (a * b).real
        if j + k:
            total[-abs(j + k)] -= (a * b).imag * math.copysign(1, j + k)
    return {m: Fraction(value.real) for m, value in total.items() if value}


def product(first, second):
    """The product of two peak-norm coefficient maps, by the paper's triple sums."""
    total = defaultdict(Fraction)
    for (mode1, a), (mode2, b) in itertools.product(first.items(), second.items()):
        for m, factor in harmonic_product(mode1[1], mode2[1]).items():
            for n in range(abs(m), mode1[0] + mode2[0] + 1, 2):
                total[n, m] += a * b * factor * (2 * n + 2) * triple_sum(mode1, mode2, (n, m))
    return {mode: value for mode, value in total.items() if value}


def value(terms, x, y):
    """A peak-norm series at a point, with digits to spare for the cancellation."""
    with mpmath.workdps(40 + max((n for n, _ in terms), default=0) // 2):
        z = mpmath.mpc(float(x), float(y))
        u = z.real**2 + z.imag**2
        total = 0
        for (n, m), c in terms.items():
            harmonic = z ** abs(m)
            radial = functools.reduce(lambda a, pair: a * u + pair[1], radial_powers(n, m), 0)
            total += float(c) * radial * (harmonic.imag if m < 0 else harmonic.real)
        return float(total)


def annular_radial(n, m, obscuration, r):
    """Mahajan's radial polynomial, by Gram-Schmidt on powers through their moment matrix."""
    with mpmath.workdps(40 + 3 * n):
        hole, r, size = mpmath.mpf(obscuration) ** 2, mpmath.mpf(r), (n - m) // 2 + 1
        means = [(1 - hole ** (m + j + 1)) / ((m + j + 1) * (1 - hole)) for j in range(2 * size)]
        gram = mpmath.matrix([means[i : i + size] for i in range(size)])
        powers = mpmath.lu_solve(gram, mpmath.matrix([0] * (size - 1) + [1]))
        total = sum(powers[j] * r ** (m + 2 * j) for j in range(size))
        return float(total / mpmath.sqrt(powers[size - 1] * (n + 1)))
