import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# As the command does: BLAS threads in every worker only get in one another's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


KERNEL_USERS = ("tests/codec/subband/", "tests/netsim/")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Give each file to one worker, and each family of kernels too, so it is compiled only once."""
    for item in items:
        file = item.nodeid.partition("::")[0]
        group = next((folder for folder in KERNEL_USERS if file.startswith(folder)), file)
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def data():
    """The folder of public clips and traces. A test that asks for it skips without it."""
    folder = os.environ.get("ATMVIDEO_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("ATMVIDEO_DATA does not name the folder of public test data")
    return Path(folder)
