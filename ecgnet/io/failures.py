"""Turn whatever goes wrong in reading a file into one sentence that names it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgnet.errors import EcgnetError


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    """Put the path before our own messages, and replace those of the system."""
    try:
        yield
    except EcgnetError as error:
        raise EcgnetError(f"{path}: {error}") from None
    except FileNotFoundError:
        raise EcgnetError(f"{path}: it, or a part of it, does not exist; check the path") from None
    except OSError as error:
        cause = error.strerror or "it cannot be read"
        raise EcgnetError(f"{path}: {cause.lower()}; check the path and its permissions") from None
    except MemoryError:
        raise EcgnetError(f"{path}: it does not fit in memory; export a part") from None


@contextmanager
def parsed_by_library(kind: str) -> Iterator[None]:
    """Other people's parsers raise all sorts on damaged input, and may quote a patient's name."""
    try:
        yield
    except (EcgnetError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise EcgnetError(
            f"it is damaged, or a kind of {kind} that cannot be read ({type(error).__name__}); "
            "export or copy it again"
        ) from None
