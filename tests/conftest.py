import gc
import os
from pathlib import Path

import pytest
import torch

from tests.support import SMALL, command


def pytest_collection_finish():
    """Going through torch's objects again and again would take a tenth of the suite's time."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Tests share one cache with each other, across pytest's workers, and none with the user."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECGNET_CACHE", str(shared / "cache"))
        patch.setenv("OMP_NUM_THREADS", "1")  # the suite itself runs in parallel
        torch.set_num_threads(1)
        yield


@pytest.fixture(scope="session")
def real_data():
    """Give the folder of a real corpus under $ECGNET_DATA, or skip the test."""

    def find(name):
        root = os.environ.get("ECGNET_DATA")
        if not root or not Path(root, name).is_dir():
            pytest.skip(f"needs real recordings in $ECGNET_DATA/{name}")
        return Path(root, name)

    return find


@pytest.fixture(scope="session")
def dbnn_run(tmp_path_factory):
    """The folder of one whole run, with its report, on the small cohort."""
    folder = tmp_path_factory.mktemp("dbnn")
    command("train", "model=dbnn", *SMALL, f"hydra.run.dir={folder}")
    return folder
