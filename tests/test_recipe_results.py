"""What the recipes compute, against calculations that do not use the same functions of zfunc."""

import doctest
from pathlib import Path

import numpy as np
import pytest

import zfunc as zf
from tests.manual import RECIPES, skip_without_packages

pytestmark = pytest.mark.usefixtures("in_a_copy_of_the_docs")


def run_recipe(title):
    """Return the variables of the recipe whose title starts with the given words."""
    (recipe,) = (recipe for recipe in RECIPES if recipe.startswith(title))
    examples = doctest.DocTestParser().get_examples(recipe.replace("```", ""))
    source = "".join(example.source for example in examples)
    skip_without_packages(source)
    variables = {}
    exec(source, variables)
    return variables


def read_lines(name):
    return Path(name).read_text().splitlines()


def pixel_axis(radius, size):
    return radius * ((np.arange(size) + 0.5) * (2 / size) - 1)


def summed_image(field, axis, u):
    """Return the PSF of a pupil that is given as pixels, relative to that of a flat wavefront."""
    waves = np.exp(-1j * np.pi * np.outer(u, axis))
    return np.abs(waves @ field @ waves.T / np.abs(field).sum()) ** 2


def test_the_minimum_variance_reconstructor():
    found = run_recipe("Karhunen")
    modes, prior, x, y = (found[name] for name in ("modes", "prior", "x", "y"))
    is_lit = (np.hypot(x, y) >= 0.3) & (np.hypot(x, y) <= 1)

    def values(x, y):
        return zf.basis(modes, x, y, norm="rms", obscuration=0.3, outside="extend").T

    x, y, step = x[is_lit], y[is_lit], 1e-6
    differences = [values(x + dx, y + dy) - values(x - dx, y - dy) for dx, dy in step * np.eye(2)]
    design = np.vstack(differences) / (2 * step)
    gain = prior @ design.T @ np.linalg.inv(design @ prior @ design.T + 2**2 * np.eye(len(design)))
    slopes = np.hstack([found["slope_x"][:, is_lit], found["slope_y"][:, is_lit]])
    strongest = np.linalg.svd(prior)[0][:, :41]
    residuals = found["atmosphere"].coefficients - slopes @ gain.T @ strongest @ strongest.T

    x, y = np.meshgrid(*[pixel_axis(1, 200)] * 2)
    is_lit = (np.hypot(x, y) >= 0.3) & (np.hypot(x, y) <= 1)
    phases = values(x[is_lit], y[is_lit]) @ residuals[:20].T
    expected = np.abs(np.exp(1j * phases).mean(axis=0)) ** 2
    assert found["strehl"][:20] == pytest.approx(expected, abs=3e-3)


def test_the_through_focus_psf():
    found = run_recipe("From a complex pupil")
    axis = pixel_axis(1, 400)
    r2 = axis**2 + axis[:, None] ** 2
    for defocus, image in zip([-2, -1.5, -1, -0.5, 0], found["images"], strict=True):
        phase = 4 * r2**2 + defocus * 3**0.5 * (2 * r2 - 1)
        field = (r2 <= 1) * np.exp(-r2 + 1j * phase)
        assert image == pytest.approx(summed_image(field, axis, found["u"]), abs=1e-3)


@pytest.mark.parametrize("title", ["Optimise a freeform", "Optimise the same"])
def test_the_freeform_mirror_is_the_paraboloid(title):
    # Its focus is at (0.5, 0, 4), and its mean height on the pupil is 0.
    focal_length = 2 + (4 + 0.75 / 4) ** 0.5
    expected = np.zeros(10)
    expected[[0, 2]] = np.array([-1 / 2, 1 / 12**0.5]) / (4 * focal_length)
    assert run_recipe(title)["coefficients"].tolist() == pytest.approx(expected, abs=2e-5)


def test_the_segmented_mirror():
    found = run_recipe("The PSF of a segmented")
    axis = pixel_axis(2.8, 1400)
    field = np.zeros((1400, 1400), complex)
    for centre, errors in zip(found["centres"], found["errors"], strict=True):
        x, y = np.meshgrid(axis - centre.real, axis - centre.imag)
        inside = np.maximum(2 * abs(y), 3**0.5 * abs(x) + abs(y)) <= 3**0.5
        x, y = x[inside], y[inside]
        assert not field[inside].any()
        modes = [np.ones_like(x), 2 * x, 2 * y, 3**0.5 * (2 * x**2 + 2 * y**2 - 1)]
        field[inside] = np.exp(2j * np.pi * (errors @ modes))
    assert found["image"] == pytest.approx(summed_image(field, axis, found["u"][0]), abs=1e-3)


def test_the_broadband_psf():
    found = run_recipe("A broadband PSF")
    axis = pixel_axis(1.2, 400)
    path = zf.evaluate(found["wavefront_nm"], axis / 1.2, axis[:, None] / 1.2, outside="nan") * 1e-9
    arcsecond = np.pi / 180 / 3600
    expected = 0
    for wavelength in np.linspace(500e-9, 700e-9, 11):
        field = np.nan_to_num(np.exp(2j * np.pi * path / wavelength))
        image = summed_image(field, axis, 2 * found["angles"] * arcsecond / wavelength)
        area = np.count_nonzero(field) * (axis[1] - axis[0]) ** 2
        expected += image * area * (arcsecond / wavelength) ** 2 / 11
    assert found["image"] == pytest.approx(expected, abs=1e-3 * expected.max())


def test_the_zemax_file_of_the_asphere():
    run_recipe("An asphere")
    x, y, sag = np.loadtxt("docs/asphere.txt").T
    error = sag - (x**2 + y**2) / 400
    plane = np.column_stack([x**0, x, y])
    error -= plane @ np.linalg.lstsq(plane, error, rcond=None)[0]
    _, *lines = (line.split() for line in read_lines("asphere.dat") if not line.startswith("!"))
    written = np.array(lines, float)[:, 0].reshape(41, 41)
    rows, columns = np.rint([20 - y / 1.25, 20 + x / 1.25]).astype(int)
    assert written[rows, columns] == pytest.approx(error, abs=1e-12)


def test_the_part_and_the_stand():
    found = run_recipe("Separate the errors")
    r = np.hypot(found["part"].x, found["part"].y) / 25
    phi = np.arctan2(found["part"].y, found["part"].x)
    part = 30 * 6**0.5 * r**2 * np.cos(2 * phi) - 12 * 8**0.5 * r**3 * np.sin(3 * phi)
    stand = 18 * 6**0.5 * r**2 * np.sin(2 * phi) + 10 * 8**0.5 * (3 * r**3 - 2 * r) * np.cos(phi)
    stand += 7 * 5**0.5 * (6 * r**4 - 6 * r**2 + 1)
    assert found["part"].values == pytest.approx(part, abs=0.01)
    assert found["stand"].values == pytest.approx(stand, abs=0.01)


def test_the_code_v_file_of_the_displacements():
    run_recipe("Finite-element")
    in_waves = np.array(" ".join(read_lines("deformation.int")[2:]).split(), float)
    expected = np.zeros(37)
    expected[[3, 9]] = -0.1, 0.05
    # Piston is not quite 0, because the mean over the nodes is not that over the circle.
    assert in_waves[1:] * 0.6328 == pytest.approx(expected[1:], abs=1e-5)


def test_what_remains_of_the_conic_null():
    # The mirror has the conic constant -0.9, and the null is that of -1.
    remainder = 0.1 * 200**4 / (384 * 2000**3 * 550e-6)
    found = run_recipe("Subtract the conic null")["wavefront"].terms[4, 0]
    assert found == pytest.approx(remainder / 5**0.5, rel=1e-3)
