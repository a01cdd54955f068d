"""The unit of a surface that is fitted to slopes."""

import numpy as np
import pytest

import zfunc as zf


def fit_of_unit_slope(unit, coordinate_unit):
    """Fit a slope of 1 along x, on a pupil of radius 1."""
    x = np.linspace(-1, 1, 5)
    dx, dy = (
        zf.Samples(x, x[:, None], s, unit=unit, coordinate_unit=coordinate_unit) for s in (1, 0)
    )
    return zf.fit_slopes(dx, dy, 1, pupil=zf.Pupil(), norm="peak")


@pytest.mark.parametrize(
    ("unit", "coordinate_unit", "nanometres"),
    [
        ("mrad", "mm", 1e3),
        ("µrad", "mm", 1),
        ("nm/mm", "m", 1e3),
        ("rad", "mm", 1e6),
        ("arcsec", "m", 4848.1368),
    ],
)
def test_a_product_of_units_converts(unit, coordinate_unit, nanometres, tmp_path):
    fit = fit_of_unit_slope(unit, coordinate_unit)
    assert zf.to_unit(fit, "nm").expansion.terms[1, 1] == pytest.approx(nanometres)
    zf.write_series(fit, tmp_path / "fit.csv")
    assert zf.read_series(tmp_path / "fit.csv", unit="nm").terms[1, 1] == pytest.approx(nanometres)


@pytest.mark.parametrize("unit", ["nm", "px", "waves/m"])
def test_a_product_that_is_no_known_length_is_refused(unit):
    with pytest.raises(ValueError, match=r"\* mm"):
        zf.to_unit(fit_of_unit_slope(unit, "mm"), "nm")


@pytest.mark.parametrize("unit", ["um/mm", "mrad"])
def test_the_residual_of_slopes_is_refused_with_a_remedy(unit):
    axis = np.linspace(-1, 1, 9)
    slopes = zf.Samples(axis, axis[:, None], 1, unit=unit, coordinate_unit="mm")
    fit = zf.fit_slopes(slopes, slopes, 2)
    with pytest.raises(ValueError, match=r"slopes, compare them with gradient\(fit.expansion\)"):
        zf.residual(slopes, fit)
