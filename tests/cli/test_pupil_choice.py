"""The origin of the pupil is data, and decides which warnings a fit gives."""

import numpy as np
import pytest

import zfunc as zf
from zfunc.cli.pupil_choice import PupilSource, choose_pupil

SMALL = zf.Samples([-0.5, 0.5, 0], [0, 0, 0.25], 1)
LARGE = zf.Samples([-5, 5, 0], [0, 0, 1], 1)
WITH_PUPIL = zf.Samples([-5, 5, 0], [0, 0, 1], 1, pupil=zf.Pupil(7))
IMAGE = zf.from_image(np.ones((9, 9)))


@pytest.mark.parametrize(
    ("text", "samples", "is_from_file", "origin", "radius"),
    [
        (None, SMALL, False, PupilSource.ASSUMED_UNIT_CIRCLE, 1),
        (None, LARGE, False, PupilSource.ENCLOSING_CIRCLE, 5),
        (None, WITH_PUPIL, True, PupilSource.STATED_IN_FILE, 7),
        (None, WITH_PUPIL, False, PupilSource.ENCLOSING_CIRCLE, 7),
        (None, IMAGE, False, PupilSource.GUESSED_FROM_IMAGE_SIZE, IMAGE.pupil.radius),
        ("auto", SMALL, False, PupilSource.ENCLOSING_CIRCLE, 0.5),
        ("50%", SMALL, False, PupilSource.PERCENTAGE_OF_DEFAULT, 0.5),
        ("1,2,3", WITH_PUPIL, True, PupilSource.GIVEN_BY_USER, 3),
    ],
)
def test_origin_and_radius(text, samples, is_from_file, origin, radius):
    choice = choose_pupil(text, samples, is_from_file)
    assert choice.source is origin
    assert choice.pupil.radius == pytest.approx(radius)


@pytest.mark.parametrize("flags", ["", "--obscuration 0.1"])
def test_only_an_assumed_pupil_warns_of_samples_far_from_its_edge(flags, run):
    x, y = np.random.default_rng(0).uniform(-0.5, 0.5, (2, 50))
    np.savetxt("small.txt", np.transpose([x, y, x]))
    command = f"fit small.txt --order 1 {flags}"
    assert "assumed unit circle" in run(command)[2]
    assert run(f"{command} --pupil 100%")[2] == ""
    assert run(f"{command} --pupil 1")[2] == ""


@pytest.mark.parametrize("command", ["fit image.npy --order 1", "convert image.npy image.npz"])
def test_a_center_that_is_a_pixel_index_warns(command, run):
    np.save("image.npy", np.random.default_rng(0).normal(size=(41, 41)))
    assert run(f"{command} --pupil 21,20,15")[2].count("the center (1, 0) instead") == 1
    assert run(f"{command} --pupil 1,0,15")[2] == ""


@pytest.mark.parametrize(("text", "radius"), [("6in", 6), ("127mm", 5), ("0.254m", 10)])
def test_a_radius_converts_to_inches_without_rounding_error(text, radius):
    samples = zf.Samples([-5, 5, 0], [0, 0, 1], 1, coordinate_unit="in")
    assert choose_pupil(text, samples, False).pupil.radius == radius


def test_the_warning_of_a_pixel_index_appears_once_for_an_annulus(run):
    np.save("image.npy", np.random.default_rng(0).normal(size=(41, 41)))
    flags = "--pupil 21,20,15 --obscuration 0.1 --remove tilt --outliers 5"
    assert run(f"fit image.npy --order 1 {flags}")[2].count("lies outside the image") == 1
