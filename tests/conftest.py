import importlib.util
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import zfunc

if "TOX_ENV_NAME" in os.environ:
    assert "site-packages" in zfunc.__file__, "tox must test the wheel, not the checkout"

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.register_profile("deep", settings.get_profile("quick"), max_examples=1000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(params=["numpy", "numba"])
def engine(request):
    if not importlib.util.find_spec(request.param):
        pytest.skip("numba is not installed")
    return request.param


@pytest.fixture
def real_files():
    """The folder of third-party measurements, which is not part of the project."""
    if not os.environ.get("ZFUNC_SAMPLES"):
        pytest.skip("ZFUNC_SAMPLES is not set")
    return Path(os.environ["ZFUNC_SAMPLES"])
