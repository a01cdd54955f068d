import pickle

import attrs
import numpy as np
import pytest

import zfunc as zf

EYE = zf.Zernike({(2, 0): 1, (2, 2): 0.5, (2, -2): -0.25, (4, 0): 0.3}, "rms")


@pytest.mark.parametrize("norm", ["rms", "peak", "orthonormal"])
def test_the_known_prescription(norm):
    lens = zf.optics.refraction(zf.renormalize(EYE, norm), 3)
    assert attrs.astuple(lens) == pytest.approx((-0.46551, -0.60858, 76.717), rel=1e-5)
    assert type(lens.axis) is float
    assert len({lens, pickle.loads(pickle.dumps(lens))}) == 1


@pytest.mark.parametrize("obscuration", [0, 0.5])
@pytest.mark.parametrize("axis", [0, 30, 90, 135, 179])
def test_the_lens_cancels_the_wavefront(axis, obscuration):
    def path(x, y):
        across = 2.5 * (y * np.cos(np.radians(axis)) - x * np.sin(np.radians(axis)))
        return -(1.25 * 2.5**2 * (x * x + y * y) - 0.75 * across**2) / 2

    lens = zf.optics.refraction(zf.project(path, 2, obscuration=obscuration), 2.5)
    assert attrs.astuple(lens) == pytest.approx((1.25, -0.75, axis))


def test_no_cylinder_has_the_axis_zero():
    lens = zf.optics.refraction(zf.term(2, 0, norm="peak"), 2)
    assert repr(lens) == "Refraction(sphere=-1.0, cylinder=0.0, axis=0.0)"
    assert zf.optics.refraction(zf.Zernike({(2, 2): -1, (2, -2): 1e-20}), 2).axis == 0


def test_a_stack_gives_read_only_arrays():
    lenses = zf.optics.refraction(zf.to_stack([EYE] * 3) * [1, np.nan, -1], 3)
    assert lenses.axis == pytest.approx([76.717, np.nan, 166.717], abs=1e-3, nan_ok=True)
    copy = pickle.loads(pickle.dumps(lenses))
    assert copy == lenses
    assert not copy.sphere.flags.writeable


def test_the_radius():
    with pytest.raises(ValueError, match="radius must be positive"):
        zf.optics.refraction(EYE, 0)
    units = pytest.importorskip("astropy.units")
    assert zf.optics.refraction(EYE, 0.3 * units.cm).sphere == pytest.approx(-0.46551)


@pytest.mark.parametrize(
    ("wavefront", "radius"),
    [(1000 * EYE, 3), (EYE, 0.003), (zf.to_stack([EYE] * 3) * [1, np.nan, 1000], 3)],
)
def test_a_wrong_unit_warns(wavefront, radius):
    with pytest.warns(zf.ZfuncWarning, match="no eye needs: pass w in micrometres"):
        zf.optics.refraction(wavefront, radius)


def test_extreme_myopia_does_not_warn():
    defocus = zf.term(2, 0, 40 * 3**2 / (4 * 3**0.5), norm="rms")
    assert zf.optics.refraction(defocus, 3).sphere == pytest.approx(-40)
