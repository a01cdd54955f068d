import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zfunc as zf
from tests import reference
from tests import strategies as some

exact_pupils = st.builds(
    zf.Pupil, some.rationals.map(lambda r: abs(r) + 1), st.tuples(some.rationals, some.rationals)
)


def differentiated(p, axis):
    lowered = {(i - 1 + axis, j - axis): c * (i, j)[axis] for (i, j), c in p.terms.items()}
    return zf.Polynomial({key: c for key, c in lowered.items() if c}, 2)


@given(some.zernikes(order=9))
def test_derivatives_are_those_of_the_polynomial(z):
    p = zf.to_polynomial(z)
    slopes = [differentiated(p, axis) for axis in (0, 1)]
    assert list(map(zf.to_polynomial, zf.gradient(z))) == slopes
    curvature = differentiated(slopes[0], 0) + differentiated(slopes[1], 1)
    assert zf.to_polynomial(zf.laplacian(z)) == curvature
    assert set(zf.laplacian(zf.to_float(z)).terms) >= set(zf.laplacian(z).terms)


@given(some.zernikes(order=4), some.zernikes(order=4))
def test_the_product_rule(a, b):
    for whole, da, db in zip(zf.gradient(a * b), zf.gradient(a), zf.gradient(b), strict=True):
        assert whole == da * b + a * db


@given(some.float_zernikes())
def test_float_and_annular_derivatives(z):
    x, y = some.scatter(20, z.obscuration)
    for slope, step in zip(zf.gradient(z), ([1e-6, 0], [0, 1e-6]), strict=True):
        ahead, behind = (
            zf.evaluate(z, x + k * step[0], y + k * step[1], outside="extend") for k in (1, -1)
        )
        size = 1 + np.abs(ahead - behind).max() / 2e-6
        np.testing.assert_allclose(
            zf.evaluate(slope, x, y), (ahead - behind) / 2e-6, 0, 1e-7 * size
        )


@given(some.zernikes(), some.zernikes())
def test_integrals_are_exact(a, b):
    assert zf.inner(a, b) == zf.mean(a * b) * zf.Surd.pi()
    variance = zf.mean((a - zf.mean(a)) ** 2)
    assert float(zf.rms(a)) == pytest.approx(math.sqrt(variance), rel=1e-14)


@given(some.zernikes(some.rationals))
def test_the_rms_of_rational_coefficients_is_exact(z):
    assert zf.rms(z) ** 2 == zf.mean(z * z) - zf.mean(z) ** 2


@given(some.float_zernikes())
def test_integrals_on_any_pupil(z):
    area = math.pi * (1 - z.obscuration**2)
    assert zf.inner(z, z) / area == pytest.approx(zf.rms(z) ** 2 + zf.mean(z) ** 2)
    assert zf.mean(z * z) == pytest.approx(zf.inner(z, z) / area)
    assert zf.mean(z + 3) - zf.mean(z) == pytest.approx(3)


@pytest.mark.parametrize(
    ("z", "expected"),
    [
        (zf.Zernike({}), 0),
        (zf.term(0, 0, 1e9) + zf.term(1, 1, 1e-9, norm="peak"), 2e-9),
        (zf.term(4, 0, norm="peak"), 1.5),
        (zf.term(2000, 0, norm="peak"), 1.4027593957),
        (zf.rotate(zf.term(100, 100, norm="peak"), 0.1234), 2),
        (zf.term(2, 0, norm="rms", obscuration=0.5), 2 * 3**0.5),
        (zf.to_zernike(zf.Polynomial({(2, 0): 1, (0, 2): 1}) ** 30), 1),
    ],
)
def test_peak_to_valley_of_known_shapes(z, expected):
    assert zf.peak_to_valley(z) == pytest.approx(expected, rel=1e-6)


def test_peak_to_valley_finds_the_top_of_a_curved_ridge():
    x, y = zf.monomial(1, 0) - 0.1, zf.monomial(0, 1) + 0.2
    p = (x * x + y * y - 0.25) ** 2 + 1e-4 * x
    farthest = np.exp(1j * np.linspace(0, 2 * np.pi, 200_001))
    top = zf.evaluate(p, farthest.real, farthest.imag).max()
    bottom = zf.evaluate(p, np.linspace(-0.5, -0.3, 200_001), -0.2).min()
    assert zf.peak_to_valley(zf.to_zernike(p)) == pytest.approx(top - bottom, rel=1e-7)


@pytest.mark.parametrize("obscuration", [0, 0.5])
@pytest.mark.parametrize("seed", range(3))
def test_peak_to_valley_against_a_fine_grid(seed, obscuration):
    z = some.dense(7, "rms", obscuration, seed)
    r, phi = np.linspace(obscuration, 1, 700)[:, None], np.linspace(0, 2 * np.pi, 4000)
    sampled = np.ptp(zf.evaluate_polar(z, r, phi))
    assert sampled * (1 - 1e-9) <= zf.peak_to_valley(z) <= sampled * (1 + 5e-5)


@given(some.float_zernikes(), some.floats, some.floats)
def test_rotations_move_points_compose_and_keep_the_rms(z, first, second):
    r, phi, turned = 0.95, np.arange(7.0), zf.rotate(z, first)
    expected = zf.evaluate_polar(z, r, phi - first)
    np.testing.assert_allclose(zf.evaluate_polar(turned, r, phi), expected, atol=1e-11)
    assert zf.isclose(zf.rotate(turned, second), zf.rotate(z, first + second), rel_tol=1e-13)
    assert zf.rms(turned) == pytest.approx(zf.rms(z))


@given(some.zernikes(), st.integers(-30, 30), st.sampled_from([4, 6]))
def test_exact_angles_keep_a_series_exact(z, count, parts):
    turned = zf.rotate(z, zf.Surd.pi() * count / parts if count else 0)
    assert turned.is_exact
    assert zf.isclose(turned, zf.rotate(z, math.pi * count / parts), rel_tol=1e-13)


@given(some.zernikes(), some.rationals, some.rationals)
def test_reflections_negate_a_coordinate(z, x, y):
    for axis, point in [("x", (-x, y)), ("y", (x, -y))]:
        mirrored = zf.evaluate_exact(zf.reflect(z, axis), x, y, outside="extend")
        assert mirrored == zf.evaluate_exact(z, *point, outside="extend")


@given(some.zernikes(), exact_pupils, exact_pupils)
def test_changing_the_pupil_is_exact(z, old, new):
    def value(f, pupil):
        point = [
            (at - center) / Fraction(pupil.radius)
            for at, center in zip((2, -3), pupil.center, strict=True)
        ]
        return zf.evaluate_exact(f, *point, outside="extend")

    moved = zf.change_pupil(z, old, new)
    assert value(moved, new) == value(z, old)
    assert zf.change_pupil(moved, new, old) == z


@given(some.float_zernikes(order=6), some.obscurations, st.sampled_from([(1, 2), (1.1, 1.95)]))
def test_changing_the_pupil_in_floats(z, obscuration, center):
    old, new = zf.Pupil(2.0, (1, 2), z.obscuration), zf.Pupil(1.9, center, obscuration)
    moved, (x, y) = zf.change_pupil(z, old, new), some.scatter(30, obscuration)
    x, y = center[0] + 1.9 * x, center[1] + 1.9 * y
    expected = zf.evaluate(z, x, y, pupil=old, outside="extend")
    size = 1 + np.abs(expected).max()
    np.testing.assert_allclose(zf.evaluate(moved, x, y, pupil=new), expected, 0, 1e-12 * size)
    assert zf.isclose(zf.change_pupil(moved, new, old), z, rel_tol=1e-8)


@pytest.mark.parametrize(
    "new", [zf.Pupil(0.75), zf.Pupil(0.75, (0.125, -0.1875)), zf.Pupil(2**-6, (0.96875, 0))]
)
def test_changing_the_pupil_at_order_80(new):
    z = some.dense(80)
    exact = zf.change_pupil(
        zf.Zernike({mode: Fraction(c) for mode, c in z.terms.items()}, "peak"),
        zf.Pupil(),
        zf.Pupil(Fraction(new.radius), tuple(map(Fraction, new.center))),
    )
    error = zf.change_pupil(z, zf.Pupil(), new) - exact
    assert max(map(abs, error.terms.values())) < 1e-10


@pytest.mark.parametrize(("n", "m"), [(0, 0), (5, 1), (30, 4), (80, 0), (81, 41), (60, 60)])
@pytest.mark.parametrize("obscuration", [0.1, 0.9])
def test_annular_polynomials_against_gram_schmidt(n, m, obscuration, engine):
    z = zf.term(n, m, norm="rms", obscuration=obscuration) / math.sqrt((n + 1) * (2 if m else 1))
    for r in (obscuration, 0.93, 1):
        expected = reference.annular_radial(n, m, obscuration, r)
        assert zf.evaluate(z, r, 0, engine=engine) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize(("order", "obscuration"), [(140, 0.9), (140, 0), (2000, 0.2)])
def test_modes_stay_orthonormal(order, obscuration):
    t, weights = np.polynomial.legendre.leggauss(order // 2 + 1)
    half = (1 - obscuration**2) / 2
    for m in range(0, order + 1, order // (20 if order < 200 else 3)):
        listed = [(n, m) for n in range(m, order + 1, 2)]
        rows = zf.basis(listed, np.sqrt(1 - half + half * t), 0, obscuration=obscuration)
        gram = rows * (weights * half * np.pi / (2 if m else 1)) @ rows.T
        assert np.abs(gram - np.eye(len(listed))).max() < (1e-10 if order < 200 else 1e-8)


@given(some.float_zernikes(order=5), st.data())
def test_annular_series_go_through_everything(a, data):
    b = data.draw(some.float_zernikes(5, st.just(a.obscuration)))
    x, y = some.scatter(20, a.obscuration)
    values = zf.evaluate(a, x, y)
    np.testing.assert_allclose(zf.evaluate(a * b, x, y), values * zf.evaluate(b, x, y), atol=1e-9)
    np.testing.assert_allclose(zf.evaluate(zf.to_polynomial(a), x, y), values, atol=1e-9)
    hole = {"norm": a.norm, "obscuration": a.obscuration}
    vector = zf.to_vector(a, scheme="noll", norm=a.norm)
    assert zf.from_vector(vector, scheme="noll", **hole) == a
    assert zf.isclose(zf.to_zernike(zf.to_polynomial(a), **hole), a)
    assert zf.isclose(zf.project(lambda x, y: zf.evaluate(a, x, y), 5, **hole), a)
    assert zf.evaluate(a, 0.99 * a.obscuration, 0) == 0 or not a.obscuration
