import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """Give the folder of a real corpus under $ECGNET_DATA, or skip the test."""

    def find(name):
        root = os.environ.get("ECGNET_DATA")
        if not root or not Path(root, name).is_dir():
            pytest.skip(f"needs real recordings in $ECGNET_DATA/{name}")
        return Path(root, name)

    return find
