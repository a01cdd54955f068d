"""Values from symbolic integration and from 60-digit arithmetic."""

import csv
import math
from fractions import Fraction as F  # noqa: N817

import numpy as np
import pytest

import zfunc as zf

root = zf.Surd.sqrt
ROOT_PI = root(zf.Surd.pi())


def peak(terms):
    return zf.Zernike(terms, "peak")


def test_products():
    tilt = zf.Zernike({(0, 0): 1, (2, 0): root(3) / 3, (2, 2): root(6) / 3})
    assert zf.term(1, 1) ** 2 == tilt / ROOT_PI
    assert zf.term(2, 0) ** 2 == zf.Zernike({(0, 0): 1, (4, 0): 2 * root(5) / 5}) / ROOT_PI
    assert peak({(3, 1): 1}) * peak({(2, -2): 1}) == peak(
        {
            (1, -1): F(1, 12),
            (3, -1): F(4, 15),
            (3, -3): F(1, 5),
            (5, -1): F(3, 20),
            (5, -3): F(3, 10),
        }
    )
    assert peak({(3, -1): 1}) * peak({(3, -3): 1}) == peak(
        {(2, 2): F(3, 20), (4, 2): F(1, 4), (4, 4): F(-1, 4), (6, 2): F(1, 10), (6, 4): F(-1, 4)}
    )


def test_conversions():
    x, y = zf.monomial(1, 0), zf.monomial(0, 1)
    assert zf.to_zernike(x**0) == zf.term(0, 0, ROOT_PI)
    assert zf.to_zernike(x * x * y) == ROOT_PI * zf.Zernike(
        {(1, -1): F(1, 12), (3, -1): root(2) / 48, (3, -3): root(2) / 16}
    )
    spherical = 1 - 6 * x**2 - 6 * y**2 + 6 * x**4 + 12 * x**2 * y**2 + 6 * y**4
    assert zf.to_polynomial(zf.term(4, 0)) == root(5) / ROOT_PI * spherical
    coma = root(2) * (6 * x**3 + 6 * x * y**2 - 4 * x)
    assert zf.to_polynomial(zf.term(3, 1, norm="rms")) == coma
    quartic = {(0, 0): 2, (2, 0): 3, (2, 2): 6, (4, 0): 1, (4, 2): 2, (4, 4): 2}
    assert zf.to_zernike(x**4, norm="peak") == peak(quartic) / 16
    trefoil = 15 * x**4 * y + 10 * x**2 * y**3 - 5 * y**5 - 12 * x**2 * y + 4 * y**3
    assert zf.to_polynomial(peak({(5, -3): 1})) == trefoil


def test_calculus_and_moves():
    slope = zf.gradient(zf.term(3, 1, norm="rms"))[0]
    assert slope.terms == {(0, 0): 2 * root(2), (2, 0): 2 * root(6), (2, 2): 2 * root(3)}
    assert zf.evaluate(slope, 0, 0) == pytest.approx(-4 * math.sqrt(2))
    assert zf.laplacian(peak({(4, 0): 1})) == peak({(0, 0): 24, (2, 0): 48})
    smaller = zf.change_pupil(peak({(4, 0): 1}), zf.Pupil(), zf.Pupil(F(1, 2)))
    assert smaller == peak({(0, 0): F(3, 8), (2, 0): F(-9, 16), (4, 0): F(1, 16)})
    shifted = zf.change_pupil(peak({(2, 0): 1}), zf.Pupil(), zf.Pupil(F(1, 2), (F(1, 4), 0)))
    assert shifted == peak({(0, 0): F(-5, 8), (1, 1): F(1, 2), (2, 0): F(1, 4)})
    assert zf.rotate(zf.term(2, 2), math.pi / 2) == -zf.term(2, 2)


def test_annular_defocus():
    z, r = zf.term(2, 0, norm="rms", obscuration=0.5), np.linspace(0.5, 1, 6)
    np.testing.assert_allclose(zf.evaluate(z, r, 0), 3**0.5 * (8 * r**2 - 5) / 3, atol=1e-14)
    expected = zf.Polynomial({(0, 0): -5, (2, 0): 8, (0, 2): 8}) / 3**0.5
    assert zf.isclose(zf.to_polynomial(z), expected, rel_tol=1e-14)


def test_radial_functions():
    assert zf.radial_overlap((3, 1), (4, 2), (5, 3)) == root(960) / 420
    assert zf.radial_overlap((3, 1), (4, 2), (3, 1)) == 0
    assert zf.radial_overlap((2, 0), (2, 0), (2, 0), dim=3) == -2 * root(7) / 9
    assert zf.to_polynomial(zf.Radial({2: 1}, 0, 3)) == root(7) * (5 * zf.monomial(2) - 3) / 2
    assert zf.evaluate(zf.Radial({4: 1}, 2, 3), 0.5) == pytest.approx(-1.9692459692735187, 1e-14)


@pytest.mark.parametrize(
    ("n", "m", "r", "expected"),
    [
        (50, 0, 1, 1),
        (60, 0, 0.9, -0.003337221502935685),
        (100, 0, 0.9, 0.08974679591678622),
        (2000, 1000, 0.77, -0.00073843962286146),
        (2000, 700, 0.36, -0.05579944896558847),
    ],
)
def test_high_orders(n, m, r, expected, engine):
    close = pytest.approx(expected, abs=2e-13)
    assert zf.evaluate(peak({(n, m): 1}), r, 0, engine=engine) == close
    assert zf.basis([(n, m)], r, 0, norm="peak")[0] == close
    assert zf.evaluate(zf.Radial({n: 1}, m), r) / math.sqrt(2 * n + 2) == close


def test_signs_and_places():
    defocus, pupil = zf.term(2, 0, norm="rms"), zf.Pupil(5, (3, -2))
    assert zf.evaluate(zf.term(4, 0, norm="rms"), 0, 0) == pytest.approx(5**0.5)
    assert zf.evaluate(zf.term(1, -1, norm="rms"), 0, 1) == pytest.approx(2)
    assert zf.evaluate(defocus, [3, 8], -2, pupil=pupil) == pytest.approx([-(3**0.5), 3**0.5])
    assert zf.evaluate(defocus, 1.1, 0, outside="extend") == pytest.approx(1.42 * 3**0.5)
    assert [zf.mode_of(1541), zf.mode_of(10000)] == [(55, -1), (140, 130)]
    assert [zf.mode_of(6, s) for s in ("noll", "ansi", "fringe")] == [(2, 2), (3, -3), (2, -2)]


@pytest.mark.parametrize("size", [1, 1e-9, 1e-200, 1e200])
@pytest.mark.parametrize("hole", [0, 0.5])
def test_a_fit_is_no_projection(size, hole):
    x, z = np.linspace(-1, 1, 9), zf.term(2, 0, size)
    values = np.where(np.hypot(x, x[:, None]) >= hole, zf.evaluate(z, x, x[:, None]), np.nan)
    result = zf.fit(zf.Samples(x, x[:, None], values), 4)
    assert zf.isclose(result.expansion, z, rel_tol=1e-13)
    assert result.residual_rms <= result.residual_max < 1e-13 * size


def table(folder, name):
    with (folder / "tables" / name).open() as file:
        return [[float(cell) for cell in row] for row in list(csv.reader(file))[1:]]


def test_published_index_tables(real_files):
    for scheme in ("noll", "fringe"):
        for n, m, index in table(real_files, f"{scheme}.csv"):
            assert zf.mode_of(int(index), scheme) == (n, m)
    for noll, ansi in table(real_files, "noll_to_ansi.csv"):
        assert zf.index_of(zf.mode_of(int(noll)), "ansi") == ansi


def test_mahajans_closed_forms(real_files):
    for n, m, hole, r, radial in table(real_files, "annular_radial.csv"):
        z = zf.term(int(n), int(m), norm="rms", obscuration=hole)
        expected = radial * math.sqrt((n + 1) * (2 if m else 1))
        assert zf.evaluate(z, r, 0) == pytest.approx(expected, abs=1e-12)
