import re

import numpy as np
import pytest

import zfunc as zf

ROWS, COLUMNS = np.indices((100, 140))
COLUMN, ROW, RADIUS = 80, 45, 30
SQUARED_RADIUS = ((COLUMNS - COLUMN) ** 2 + (ROWS - ROW) ** 2) / RADIUS**2
DEFOCUS = 2 * SQUARED_RADIUS - 1
FROM_FIRST_PIXEL = zf.Pupil(RADIUS, (COLUMN, ROW))
CALLS = {
    "crop": zf.crop,
    "fit": lambda samples, pupil: zf.fit(samples, 1, pupil=pupil),
    "detrend": lambda samples, pupil: zf.detrend(samples, ["piston"], pupil=pupil),
    "drop_outliers": lambda samples, pupil: zf.drop_outliers(samples, 2, pupil=pupil),
    "moments": lambda samples, pupil: zf.moments(samples, 2, norm="peak", pupil=pupil),
}


def suggested_center(caught):
    (warning,) = caught
    assert warning.filename == __file__
    x, y = re.search(r"the center \((\S+), (\S+)\) instead", str(warning.message)).groups()
    return float(x), float(y)


@pytest.mark.parametrize("origin", ["lower", "upper"])
@pytest.mark.parametrize("spacing", [1, 0.25])
def test_the_suggested_center_gives_the_right_fit(origin, spacing):
    def fit_with_center(center):
        pupil = zf.Pupil(RADIUS * spacing, center)
        samples = zf.from_image(DEFOCUS, spacing=spacing, origin=origin, pupil=pupil)
        return zf.fit(samples, 2, norm="peak").expansion

    with pytest.warns(zf.ZfuncWarning, match="lies outside the image") as caught:
        fit_with_center((COLUMN * spacing, ROW * spacing))
    fitted = fit_with_center(suggested_center(caught))
    assert zf.isclose(fitted, zf.term(2, 0, norm="peak"), abs_tol=1e-12)


@pytest.mark.parametrize("name", CALLS)
def test_a_pixel_index_warns_wherever_a_pupil_is_given(name):
    with pytest.warns(zf.ZfuncWarning) as caught:
        CALLS[name](zf.from_image(DEFOCUS), FROM_FIRST_PIXEL)
    assert suggested_center(caught) == (10.5, -4.5)


def test_frames_warn_once():
    with pytest.warns(zf.ZfuncWarning) as caught:
        zf.fit_stack(zf.from_image([DEFOCUS, DEFOCUS]), 1, pupil=FROM_FIRST_PIXEL)
    assert suggested_center(caught) == (10.5, -4.5)


@pytest.mark.parametrize(
    "pupil",
    [
        zf.Pupil(30, (35, 30)),  # overhangs the image a little
        zf.Pupil(30, (70, 0)),  # half of it is measured
        zf.Pupil(30, (-70, -50)),
        zf.Pupil(120, (69.5, 49.5)),  # the image holds a quadrant of it
        zf.Pupil(400, (200, 200)),  # the parent of an off-axis part
    ],
)
def test_other_decentred_pupils_do_not_warn(pupil):
    assert zf.from_image(DEFOCUS, pupil=pupil).pupil == pupil
    assert zf.crop(zf.from_image(DEFOCUS), pupil).pupil == pupil


def test_coordinates_that_count_from_the_first_pixel_do_not_warn():
    samples = zf.Samples(COLUMNS, ROWS, DEFOCUS)
    fit = zf.fit(samples, 2, pupil=FROM_FIRST_PIXEL, norm="peak")
    assert fit.expansion.terms[2, 0] == pytest.approx(1)
