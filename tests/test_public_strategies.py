import subprocess
import sys

import pytest
from hypothesis import Phase, find, given, settings

import zfunc as zf
from zfunc import strategies


@given(strategies.modes(max_order=3))
def test_modes_exist(mode):
    assert mode in zf.modes(3)


@given(strategies.zernikes(max_order=3, exact=True, norm="rms"), strategies.polynomials(5, dim=3))
def test_exact_series_follow_their_options(z, p):
    assert (z.is_exact, z.norm, p.is_exact, p.dim) == (True, "rms", True, 3)
    assert z.order <= 3
    assert p.order <= 5


@given(strategies.zernikes(exact=False, obscuration=0.5), strategies.polynomials(exact=False))
def test_float_series_are_never_exact(z, p):
    assert (z.is_exact, z.obscuration, p.is_exact) == (False, 0.5, False)


@pytest.mark.parametrize(
    ("strategy", "condition"),
    [
        (strategies.modes(4), lambda mode: mode == (4, 4)),
        (strategies.zernikes(exact=None), lambda z: not z.is_exact and z.norm == "peak"),
        (strategies.polynomials(3), lambda p: (0, 3) in p.terms),
        (strategies.pupils(obscuration=None), lambda pupil: pupil.obscuration > 0.5),
    ],
)
def test_the_whole_range_is_reached(strategy, condition):
    unshrunk = settings(max_examples=500, phases=[Phase.generate])
    assert condition(find(strategy, condition, settings=unshrunk))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: strategies.modes(-1), "max_order must be at least 0"),
        (lambda: strategies.zernikes(10**6), "max_order must be at most"),
        (lambda: strategies.zernikes(norm="noll"), "norm must be one of"),
        (lambda: strategies.zernikes(obscuration=0.5), "exact must be False"),
        (lambda: strategies.polynomials(dim=4), "dim must be at most"),
    ],
)
def test_bad_options_fail_where_they_are_given(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_without_hypothesis_the_extra_is_named():
    program = "import sys; sys.modules['hypothesis'] = None; import zfunc; import zfunc.strategies"
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "the 'hypothesis' extra" in result.stderr
