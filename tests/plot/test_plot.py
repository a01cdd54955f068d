import io

import numpy as np
import pytest

import zfunc as zf
from tests import strategies as some

pyplot = pytest.importorskip("matplotlib.pyplot")


@pytest.fixture(autouse=True)
def _no_windows(monkeypatch):
    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("a plot called show"))
    yield
    pyplot.close("all")


def colour_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y)).astype(int)
    red, _, blue, _ = pixels[-row, column].astype(int)
    return "red" if red > blue + 30 else "blue" if blue > red + 30 else "grey"


def test_up_is_up_and_the_hole_is_empty():
    ax = zf.plot.surface(zf.term(1, -1, obscuration=0.4), pupil=zf.Pupil(10, (50, 0)), unit="nm")
    assert [colour_at(ax, 50, y) for y in (8, 2, -8)] == ["red", "grey", "blue"]
    assert ax.get_ylim()[0] < ax.get_ylim()[1]
    assert ax.collections[0].colorbar.ax.get_ylabel() == "nm"


def test_samples_go_on_the_given_axes_with_zero_in_the_middle():
    _, axes = pyplot.subplots(1, 2)
    image = zf.from_image(np.arange(25).reshape(5, 5) - 4, origin="upper")
    for ax, samples in zip(axes, [image, zf.Samples(*some.scatter(50), 20)], strict=True):
        assert zf.plot.surface(samples, ax=ax) is ax
        assert (ax.collections[0].get_clim(), ax.get_aspect()) == ((-20, 20), 1)
    assert colour_at(axes[0], 0, -1.7) == "red"


def test_bars_follow_the_scheme_and_the_norm():
    z = zf.Zernike({(4, 0): 1, (3, 3): -2}, "rms")
    ax = zf.plot.coefficients(z, scheme="fringe", norm="peak")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["9 spherical", "10 trefoil cos"]
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([5**0.5, -2 * 8**0.5])
    assert "45 of 231" in zf.plot.coefficients(some.dense(20)).get_title()


def test_users_text_stays_text():
    x, y = some.scatter(99)
    samples, picture = zf.Samples(x, y, x, unit=r"$\broken{$"), io.StringIO()
    figure = zf.plot.report(samples, zf.fit(samples, 1), title=r"$\frac$")
    with pyplot.rc_context({"svg.fonttype": "none"}):
        figure.savefig(picture, format="svg")
    assert picture.getvalue().count(r"$\broken{$") == 6
    assert r"$\frac$" in picture.getvalue()


def test_a_stack_is_no_picture():
    with pytest.raises(ValueError, match="one frame"):
        zf.plot.surface(zf.from_image(np.ones((2, 4, 4))))
