"""The five numerical tests of Mathar's paper, and its formulas."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy.physics.wigner import clebsch_gordan

import zfunc as zf
from tests import reference

NOLL = [
    *[(0, 0), (1, 1), (1, -1), (2, 0), (2, -2), (2, 2), (3, -1), (3, 1), (3, -3), (3, 3), (4, 0)],
    *[(4, 2), (4, -2), (4, 4), (4, -4), (5, 1), (5, -1), (5, 3), (5, -3), (5, 5), (5, -5), (6, 0)],
]
POINTS = [zf.Point2D(*at) for at in [(0, 0), (0.3, -0.4), (-0.71, 0.2), (-0.1, -0.95), (0.6, 0.8)]]


def test_1_modes_to_noll_indices():
    assert [zf.index_of(mode) for mode in NOLL] == list(range(1, 23))


def test_2_noll_indices_to_modes():
    assert [zf.noll_term(j) for j in range(1, 23)] == [zf.term(*mode) for mode in NOLL]


def test_3_products_keep_their_values():
    for a, b in itertools.product([zf.term(*mode) for mode in NOLL], repeat=2):
        product = a * b
        for point in POINTS:
            expected = zf.evaluate(a, point) * zf.evaluate(b, point)
            assert zf.evaluate(product, point) == pytest.approx(expected, abs=1e-13)


def test_4_monomials_keep_their_values_as_zernike_series():
    for p, q, point in itertools.product(range(7), range(7), POINTS):
        z = zf.to_zernike(zf.monomial(p, q, coefficient=3))
        assert zf.evaluate(z, point) == pytest.approx(3 * point.x**p * point.y**q, abs=1e-14)


def test_5_zernike_terms_keep_their_values_as_polynomials():
    for mode, point in itertools.product(zf.modes(9), POINTS):
        z = zf.term(*mode, 3)
        expected = zf.evaluate(z, point)
        assert zf.evaluate(zf.to_polynomial(z), point) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(("n", "m"), zf.modes(7))
def test_the_radial_function_is_the_hypergeometric_one(n, m):
    k, size = (n - abs(m)) // 2, abs(m)
    series = zf.hypergeometric(-k, 1 + k + size, 1 + size)
    spread = zf.Polynomial({(size + 2 * j,): c for (j,), c in series.terms.items()})
    factor = zf.Surd.sqrt(2 * n + 2) * (-1) ** k * math.comb(k + size, k)
    assert zf.to_polynomial(zf.Radial({n: 1}, m)) == spread * factor


@pytest.mark.parametrize("mode", zf.modes(5))
def test_a_mode_is_radial_times_azimuthal(mode):
    point, (n, m) = POINTS[2], mode
    factors = zf.evaluate(zf.Radial({n: 1}, m), point) * zf.evaluate(zf.Azimuthal({m: 1}), point)
    assert zf.evaluate(zf.term(n, m), point) == pytest.approx(factors, abs=1e-14)


def test_g_is_the_triple_sum():
    for three in itertools.combinations_with_replacement(zf.modes(4), 3):
        root = zf.Surd.sqrt(8 * math.prod(n + 1 for n, _ in three))
        assert zf.radial_overlap(*three) == root * reference.triple_sum(*three)


def test_azimuthal_products_in_all_four_sign_cases():
    phi = np.linspace(0, 6, 17)
    for first, second in itertools.product(range(-3, 4), repeat=2):
        a, b = zf.Azimuthal({first: 1}), zf.Azimuthal({second: 1})
        assert set((a * b).terms) == set(reference.harmonic_product(first, second))
        expected = zf.evaluate(a, phi) * zf.evaluate(b, phi)
        np.testing.assert_allclose(zf.evaluate(a * b, phi), expected, atol=1e-15)


def test_the_product_is_the_triple_sums():
    a = {mode: Fraction(i - 7, i + 2) for i, mode in enumerate(zf.modes(5))}
    b = {mode: Fraction(3, i - 50) for i, mode in enumerate(zf.modes(4))}
    assert (zf.Zernike(a, "peak") * zf.Zernike(b, "peak")).terms == reference.product(a, b)


def test_product_coefficients_are_squared_clebsch_gordan_coefficients():
    product = zf.term(31, 7, norm="peak") * zf.term(24, 4, norm="peak")
    for n in range(11, 56, 2):
        halves = [sympy.Rational(j, 2) for j in (31, 24, n, 7, 4, 11)]
        assert 2 * product.terms.get((n, 11), 0) == clebsch_gordan(*halves) ** 2


@pytest.mark.parametrize("dim", [2, 3, 4, 7])
def test_radial_functions_in_any_dimension(dim):
    r = sympy.Symbol("r")
    for n, m in [(0, 0), (4, 0), (5, 1), (9, 3)]:
        jacobi = sympy.jacobi((n - m) // 2, 0, m + sympy.Rational(dim, 2) - 1, 2 * r**2 - 1)
        expected, f = sympy.sqrt(2 * n + dim) * r**m * jacobi, zf.Radial({n: 1}, m, dim)
        assert sympy.expand(zf.to_sympy(f) - expected) == 0
        assert sympy.integrate(sympy.expand(expected**2 * r ** (dim - 1)), (r, 0, 1)) == 1
        assert zf.evaluate(f, 0.7) == pytest.approx(float(expected.subs(r, 0.7)), rel=1e-12)


@pytest.mark.parametrize("dim", [2, 3, 5])
@pytest.mark.parametrize("m", [1, 3, 5, -3])
def test_radial_products_expand_with_g(dim, m):
    a, b = zf.Radial({5: 1}, 3, dim), zf.Radial({4: 1}, 2, dim)
    product = zf.multiply_radial(a, b, m)
    g = {n: zf.radial_overlap((5, 3), (4, 2), (n, m), dim=dim) for n in range(abs(m), 10, 2)}
    assert product == zf.Radial(g, m, dim)
    assert zf.to_polynomial(product) == zf.to_polynomial(a) * zf.to_polynomial(b)
    assert zf.isclose(zf.multiply_radial(zf.to_float(a), b, m), product, rel_tol=1e-14)


@pytest.mark.parametrize("m", [0, 2, 7])
def test_a_radial_product_refuses_an_m_that_it_does_not_expand_in(m):
    with pytest.raises(ValueError, match=r"\|m\| must be at most 3 \+ 2"):
        zf.multiply_radial(zf.Radial({5: 1}, 3), zf.Radial({4: 1}, 2), m)


def test_hypergeometric_against_sympy():
    x, half = sympy.Symbol("x"), Fraction(1, 2)
    expected = sympy.hyperexpand(sympy.hyper([-4, sympy.Rational(1, 2)], [-7], x))
    assert sympy.expand(zf.to_sympy(zf.hypergeometric(-4, half, -7)) - expected) == 0
    assert zf.hypergeometric(half, -4, -7) == zf.hypergeometric(-4, half, -7)
    assert zf.isclose(zf.hypergeometric(-4, 0.5, -7), zf.hypergeometric(-4, half, -7))
    assert not zf.hypergeometric(0, 0.5, 1).is_exact
