from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import zfunc as zf
from tests import strategies as some

exact_pupils = st.builds(
    zf.Pupil, some.rationals.map(lambda r: abs(r) + 1), st.tuples(some.rationals, some.rationals)
)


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


def test_the_peak_norm_on_an_annulus_is_refused_with_a_remedy():
    annulus = zf.Pupil(obscuration=0.5)
    defocus = zf.term(2, 0, norm="peak")
    with pytest.raises(ValueError, match=r"renormalize\(series, 'rms'\)"):
        zf.change_pupil(defocus, zf.Pupil(), annulus)
    converted = zf.change_pupil(zf.renormalize(defocus, "rms"), zf.Pupil(), annulus)
    assert zf.evaluate(converted, 0.75, 0) == pytest.approx(2 * 0.75**2 - 1)
