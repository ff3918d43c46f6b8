import os

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep compiled code out of the user's cache, and share it among the workers of one run."""
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PAVEDSL_CACHE", str(shared / "compiled"))
        yield


@pytest.fixture
def float64():
    """For tests that call the array engines directly; the product switches this on by itself."""
    import jax

    with jax.enable_x64():
        yield
