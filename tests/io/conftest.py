import numpy as np
import pytest

from ecgnet.errors import EcgnetError
from ecgnet.io import read


@pytest.fixture(scope="session")
def wave():
    """600 values in mV, to three decimals, that no reader could get right by chance."""
    return np.random.default_rng(0).normal(0, 0.7, 600).round(3)


@pytest.fixture
def save(tmp_path):
    """Write lines, text or bytes to a file whose name gives no hint of its format."""

    def write(content, name="recording", encoding="utf-8", end="\n"):
        if isinstance(content, list):
            content = end.join(content) + end
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(scope="session")
def refusal():
    """Give the message with which a file is refused, having checked its form."""

    def message(path, reader=read, **options):
        with pytest.raises(EcgnetError) as error:
            reader(path, **options)
        text = str(error.value)
        assert text.startswith(f"{path}: ")
        assert "; " in text
        assert "\n" not in text
        return text.removeprefix(f"{path}: ")

    return message
