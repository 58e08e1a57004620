import gc
import os
from contextlib import chdir

import pytest

os.environ["LEAKMAP_CACHE"] = ""  # every test solves its own model, and none writes to the home folder


@pytest.fixture(autouse=True, scope="session")
def outside_the_checkout(tmp_path_factory):
    """wntr's EPANET writes scratch files to the working folder, while another test may be copying the checkout."""
    with chdir(tmp_path_factory.mktemp("working")):
        yield


def pytest_collection_finish():
    """The libraries' own objects are no garbage, and searching them again and again would slow every test."""
    gc.freeze()
    gc.set_threshold(50_000)
