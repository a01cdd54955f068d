import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import zfunc as zf
from tests import strategies as some

POINTS = {
    "few": lambda: [1.1 * axis for axis in some.scatter(50)],
    "many": lambda: [1.1 * axis for axis in some.scatter(50_000)],
    "a NaN": lambda: ([0.5, np.nan, 2], 0.1),
    "small grid": lambda: np.meshgrid(np.linspace(-1, 1, 9), np.linspace(-1, 1, 7)),
    "grid": lambda: np.meshgrid(np.linspace(-1, 1, 200), np.linspace(1, -1, 150), indexing="ij"),
    "one": lambda: (0.3, 0.4),
    "none": lambda: (np.empty((0, 3)), 0),
}


@pytest.mark.parametrize("points", POINTS)
@pytest.mark.parametrize(("order", "hole"), [(7, 0), (10, 0), (12, 0), (6, 0.3), (9, 0.8)])
@pytest.mark.parametrize("outside", ["zero", "nan", "extend"])
def test_an_evaluator_gives_the_sum_of_the_modes(points, order, hole, outside):
    (x, y), options = (
        POINTS[points](),
        {"pupil": zf.Pupil(1.05, (0.02, 0), hole), "outside": outside},
    )
    draw = zf.evaluator(x, y, order, norm="rms", **options)
    stack = zf.to_stack(some.dense(order, "rms", hole, seed) for seed in range(9))
    expected = np.tensordot(
        stack.coefficients, zf.basis(stack.modes, x, y, norm="rms", **options), 1
    )
    for found in (
        draw(stack),
        [draw(z) for z in stack[:2]],
        draw(zf.renormalize(stack[:2], "orthonormal")),
        zf.evaluate(stack, x, y, **options),
    ):
        np.testing.assert_allclose(found, expected[: len(found)], 1e-10, 1e-11)
    np.testing.assert_allclose(
        np.tensordot(stack.coefficients, draw.matrix, 1), expected, 1e-10, 1e-11
    )


def test_bare_vectors_follow_the_modes(engine):
    draw = zf.evaluator([0, 0.5, 2], 0, modes=[(2, 0), (1, 1)], norm="peak", engine=engine)
    assert (
        draw([1, 2]).tolist()
        == draw(zf.term(2, 0, norm="peak") + zf.term(1, 1, norm="rms")).tolist()
        == [-1, 0.5, 0]
    )
    np.testing.assert_array_equal(draw([[0, 2], [np.nan, 1]]), [[0, 1, 0], [np.nan] * 3])
    assert draw(zf.Zernike({})).tolist() == [0, 0, 0]
    assert draw(np.empty((0, 2))).shape == (0, 3)
    assert type(zf.evaluator(0, 0, 2, norm="rms")(zf.term(0, 0))) is float


def test_an_evaluator_is_a_record():
    x, y = some.scatter(100)
    draw, z, expected = (
        zf.evaluator(x, y, 4, norm="rms"),
        some.dense(4),
        zf.evaluate(some.dense(4), x, y),
    )
    x[:] = 0
    twin = pickle.loads(pickle.dumps(draw))
    assert {twin} == {draw} != {zf.evaluator(x, y, 4, norm="rms")}
    assert draw.modes == zf.modes(4)
    assert not draw.matrix.flags.writeable
    draw(z)[:] = 0
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_allclose(list(pool.map(twin, [z] * 8)), [expected] * 8, atol=1e-13)
    with pytest.raises(AttributeError):
        draw.modes = ()


DRAW = zf.evaluator([0, 1], 0, modes=zf.first_modes(4), norm="rms")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: DRAW(zf.term(2, 2)), r"4 modes.*\(2, 2\)"),
        (lambda: DRAW(zf.term(100, 0)), r"\(100, 0\)"),
        (lambda: DRAW(zf.Stack([[0, 0], [0, 1e-30]], [(0, 0), (3, 1)], "rms")), r"\(3, 1\)"),
        (lambda: DRAW(zf.term(0, 0, obscuration=0.5)), "obscuration 0 .* got 0.5"),
        (lambda: DRAW([1, 2, 3]), r"4 entries.*\(3,\)"),
        (lambda: DRAW([1, 2, 3, np.nan]), "finite"),
        (lambda: zf.evaluator(0, 0, 1, norm="rms")([1, 2, 3]), "modes="),
        (lambda: zf.evaluator(0, 0, norm="rms"), "got neither"),
        (lambda: zf.evaluator(0, 0, 1, norm="noll"), "norm must be"),
        (lambda: zf.evaluator([0, 1], [0, 1, 2], 1, norm="rms"), r"x \(2,\), y \(3,\)"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
