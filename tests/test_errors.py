"""Bad input, and input past a limit: a ValueError that names argument, rule and value."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

import zfunc as zf

Z, RING = zf.term(2, 0), zf.term(2, 0, obscuration=0.5)
SAMPLES = zf.from_image(np.ones((5, 5)))
HUGE = 10**5000
PLANE = zf.Polynomial({(1, 0, 0): 1, (0, 1, 0): 1, (0, 0, 1): 1, (0, 0, 0): 1})

CASES = [
    (lambda: zf.term(3, 0), r"n - m even, got \(3, 0\)"),
    (lambda: zf.term(-2, 0), r"got \(-2, 0\)"),
    (lambda: zf.term(2.5, 0), "n must be an integer, got 2.5"),
    (lambda: zf.term(True, 1), "n must be an integer, got True"),
    (lambda: zf.term(2, 0, 1j), "coefficient must be a real number.*1j"),
    (lambda: zf.term(2, 0, "1"), "coefficient must be a real number"),
    (lambda: zf.term(2, 0, np.nan), "coefficient must be finite, got nan"),
    (lambda: zf.term(2, 0, norm="noll"), "norm must be one of .* got 'noll'"),
    (lambda: zf.Zernike([1, 2]), "terms must map"),
    (lambda: zf.Zernike({4: 1}), r"pair \(n, m\), got 4"),
    (lambda: zf.Zernike({}, "peak", 0.5), "annular"),
    (lambda: zf.Zernike({}, obscuration=1), "obscuration must be .* got 1"),
    (lambda: zf.Polynomial({(1,): 1, (1, 2): 1}), "dim = 1"),
    (lambda: zf.monomial(-1, 0), "power must be at least 0, got -1"),
    (lambda: zf.monomial(1) + zf.monomial(1, 0), "one dim, got 1 and 2"),
    (lambda: zf.Radial({3: 1}, 0), r"got \(3, 0\)"),
    (lambda: zf.Radial({}, 0, 1), "dim must be at least 2"),
    (lambda: zf.Radial({1: 1}, 1) + 1, "only for m = 0"),
    (lambda: zf.Radial({2: 1}, 2) + zf.Radial({2: 1}, 0), "one m"),
    (lambda: zf.hypergeometric(1, 2, 3), "integer <= 0"),
    (lambda: zf.hypergeometric(-3, 2, -1), "c must not reach 0"),
    (lambda: zf.Pupil(0), "radius must be positive, got 0"),
    (lambda: zf.Pupil(1, 3), "center must be a pair"),
    (lambda: Z + zf.monomial(1, 0), "one kind.*to_zernike"),
    (lambda: Z**-1, "at least 0, got -1"),
    (lambda: Z * 1e300 * 1e300, "finite"),
    (lambda: zf.to_float(Z * HUGE), "fit in a float"),
    (lambda: zf.to_polynomial(zf.term(200, 0, 1e300)), "overflow"),
    (lambda: zf.drop(Z, (2, 0)), "each of keys must be a pair"),
    (lambda: zf.chop(Z, -1), "tolerance must not be negative"),
    (lambda: zf.mode_of(0), "at least 1, got 0"),
    (lambda: zf.mode_of(38, "fringe37"), "37, got 38"),
    (lambda: zf.index_of((6, 6), "fringe37"), r"got \(6, 6\)"),
    (lambda: zf.index_of((0, 0), "zemax"), "scheme must be one of"),
    (lambda: zf.to_vector(Z, scheme="noll", norm="rms", length=3), "at least 4"),
    (lambda: zf.from_vector({1: 2}, scheme="noll", norm="rms"), "flat sequence"),
    (lambda: zf.evaluate(Z, 1), "coordinates must be x, y"),
    (lambda: zf.evaluate(Z, [1j], 0), "x must hold real numbers"),
    (lambda: zf.evaluate(Z, "0.5", 0), "x must hold real numbers"),
    (lambda: zf.evaluate(Z, None, 0), "x must be real numbers"),
    (lambda: zf.evaluate(Z, [1, 2], [1, 2, 3]), r"x \(2,\), y \(3,\)"),
    (lambda: zf.evaluate(Z, 0, 0, outside="drop"), "outside must be one of"),
    (lambda: zf.evaluate(Z, 0, 0, pupil=[2]), "pupil must be a Pupil"),
    (lambda: zf.evaluate(Z, 0, 0, engine="gpu"), "engine must be one of"),
    (lambda: zf.evaluate_exact(Z, 0.5, 0), "x must be an int, Fraction or Surd"),
    (lambda: zf.evaluate_exact(RING, 1, 0), "exact coefficients"),
    (lambda: zf.project(lambda x, y: x * np.nan, 2), "finite"),
    (lambda: zf.reflect(Z, "z"), "axis must be one of"),
    (lambda: zf.Samples(0, 0, np.inf), "values must be finite"),
    (lambda: zf.Samples(0, 0, 0, -1), "weights must be .* got -1"),
    (lambda: zf.from_points([(1, 2)]), "triples"),
    (lambda: zf.from_image(np.ones(4)), r"shape \(4,\)"),
    (lambda: zf.enclosing_pupil(zf.Samples(1, 1, 1)), "two or more"),
    (lambda: zf.inner(*[(Z + 1) * 1e154] * 2), "finite"),
    (
        lambda: zf.residual(
            zf.Samples(1, 0, 1, unit="nm"), zf.fit(zf.Samples(1, 0, 1, unit="m"), 0)
        ),
        "unit",
    ),
    (lambda: zf.fit(SAMPLES), "got neither"),
    (lambda: zf.fit(SAMPLES, 1, modes=[(0, 0)]), "got both"),
    (lambda: zf.fit(SAMPLES, modes=[(0, 0), (0, 0)]), "distinct"),
    (lambda: zf.fit(np.ones((5, 5)), 1), "samples must be a Samples"),
    (lambda: zf.fit_slopes(SAMPLES, SAMPLES, 0), "piston"),
    (lambda: zf.fit_slopes(SAMPLES, zf.from_image(np.ones((7, 7))), 1), "one pupil"),
    (lambda: zf.fit_stack(SAMPLES, 1), "frame axis"),
    # Annuli and circles do not mix.
    (lambda: Z + RING, "change_pupil"),
    (lambda: Z * RING, "change_pupil"),
    (lambda: zf.inner(Z, RING), "change_pupil"),
    (lambda: zf.isclose(Z, RING), "change_pupil"),
    (lambda: zf.evaluate(Z, 0, 0, pupil=zf.Pupil(obscuration=0.5)), "change_pupil"),
    (lambda: zf.change_pupil(RING, zf.Pupil(obscuration=0.2), zf.Pupil()), "old must have"),
    (lambda: zf.renormalize(RING, "peak"), "annular"),
    (lambda: zf.fit(SAMPLES, 1, pupil=zf.Pupil(2, obscuration=0.1), norm="peak"), "annular"),
]

PAST_A_LIMIT = [
    lambda: zf.term(2002, 0),
    lambda: zf.term(HUGE, 0),
    lambda: zf.noll_term(HUGE),
    lambda: zf.mode_of(1001**2 + 2001, "fringe") and zf.mode_of(1002**2, "fringe"),
    lambda: zf.modes(10**9),
    lambda: zf.monomial(1500, 1500),
    lambda: zf.hypergeometric(-(10**9), 1, 1),
    lambda: zf.Radial({}, 0, 10**30),
    lambda: zf.Azimuthal({10**9: 1}),
    lambda: zf.radial_overlap((2000, 0), (0, 0), (0, 0)),
    lambda: zf.term(0, 0, 2) ** 10**12,
    lambda: zf.term(0, 0, 10**1000) ** 2000,
    lambda: zf.hypergeometric(-2000, zf.Surd.pi(), 1),
    lambda: zf.rotate(Z, 1e308),
    lambda: zf.evaluate(Z, np.zeros(10**6), np.zeros((10**6, 1))),
    lambda: Z**1001,
    lambda: Z**201,
    lambda: PLANE**1000,
    lambda: zf.term(300, 0) * zf.term(300, 0),
    lambda: zf.term(1500, 0, 1.0) * zf.term(1500, 0),
    lambda: zf.Zernike(dict.fromkeys(zf.modes(100), 1)) ** 2,
    lambda: zf.to_polynomial(zf.term(252, 0)),
    lambda: zf.to_zernike(zf.monomial(251, 0)),
    lambda: zf.change_pupil(zf.term(252, 0), zf.Pupil(), zf.Pupil(Fraction(1, 2))),
    lambda: zf.peak_to_valley(zf.term(1000, 1000)),
    lambda: zf.project(np.add, 10**6),
    lambda: zf.to_vector(Z, scheme="noll", norm="rms", length=10**12),
    lambda: zf.from_vector(range(10**30), scheme="noll", norm="rms"),
    lambda: zf.from_vector(itertools.repeat(0), scheme="fringe37", norm="rms"),
    lambda: zf.basis(zf.modes(100), np.zeros(10**4), np.zeros((10**4, 1))),
    lambda: zf.fit(SAMPLES, 101),
    lambda: zf.fit(SAMPLES, modes=zf.modes(101)),
    lambda: zf.Surd.sqrt(2**127 - 1),
    lambda: zf.Surd.sqrt(HUGE + 1),
    lambda: zf.Surd({(1, 10**9): 1}),
    lambda: zf.Surd.pi() ** 10**9,
]


@pytest.mark.parametrize(("call", "message"), CASES)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("call", PAST_A_LIMIT)
def test_limits_are_kept(call):
    with pytest.raises(ValueError, match="limit"):
        call()


def test_operators_refuse_as_python_does():
    with pytest.raises(ZeroDivisionError):
        Z / 0
    for other in ("1", np.ones(2), None):
        with pytest.raises(TypeError):
            Z * other
    with pytest.raises(TypeError):
        Z / Z


def test_the_axes_of_an_image_taken_as_points_are_named_as_the_cause():
    x = np.linspace(-1, 1, 9)
    image = x + 2 * x[:, None]
    with pytest.warns(zf.ZfuncWarning, match=r"axes of one image, pass y\[:, None\]"):
        zf.fit(zf.Samples(x, x, image), 0, pupil=zf.Pupil())
    fit = zf.fit(zf.Samples(x, x[:, None], image), 1, pupil=zf.Pupil(), norm="peak")
    assert fit.expansion.terms[1, -1] == pytest.approx(2)


def read_a_matrix_with_an_unclear_corner(tmp_path):
    path = tmp_path / "matrix.csv"
    path.write_text("x [mm],1,2,3\n1,5,2,7\n2,1,9,4\n3,8,3,6\n")
    zf.read_samples(path)


def ignore_the_weights(tmp_path):
    zf.rms(zf.Samples([0, 1], 0, [1, 2], weights=[1, 2]))


@pytest.mark.parametrize("call", [read_a_matrix_with_an_unclear_corner, ignore_the_weights])
def test_a_warning_points_at_the_caller_through_other_libraries(call, tmp_path):
    with pytest.warns(zf.ZfuncWarning) as caught:
        call(tmp_path)
    assert [warning.filename for warning in caught] == [__file__]
