"""What users give to be embedded: files, folders and recordings."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.io import FileOrRecording, ManifestRow, Recording, find_recordings, read


@dataclass(frozen=True)
class Item:
    """A recording, or a file with the keywords for `read`; and whose it is said to be."""

    source: FileOrRecording
    options: dict[str, Any] = field(default_factory=dict)
    person: str = ""
    listed_as: str | None = None
    row: ManifestRow | None = None  # for its session, sex and age

    def __post_init__(self) -> None:
        if not isinstance(self.source, str | os.PathLike | Recording):
            raise EcgnetError(
                f"A {type(self.source).__name__} is no recording; give a path, or "
                "ecgnet.Recording(samples, fs)."
            )

    @property
    def file(self) -> str | None:
        if isinstance(self.source, Recording):
            return self.listed_as
        return self.listed_as or os.fspath(self.source)

    def read(self) -> Recording:
        if isinstance(self.source, Recording):
            return self.source
        return read(self.source, **self.options)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file before a message, as `read` does for its own."""
        try:
            yield
        except EcgnetError as error:
            if self.file is None:
                raise
            raise type(error)(f"{self.file}: {error}") from None


def given_items(
    sources: Sequence[Item | FileOrRecording | Sequence[FileOrRecording]],
    options: dict[str, Any],
    person: str = "",
) -> list[Item]:
    """Lists are flattened, and a folder stands for the recordings anywhere in it."""
    items = []
    for source in sources:
        if isinstance(source, Item):
            items.append(source)
        elif isinstance(source, list | tuple):
            items += given_items(source, options, person)
        elif isinstance(source, str | os.PathLike) and os.path.isdir(source):  # noqa: PTH112
            items += [Item(path, options, person) for path in recordings_in(Path(source))]
        else:
            items.append(Item(source, options, person))  # type: ignore[arg-type]
    return items


def recordings_in(folder: Path) -> list[Path]:
    if not (files := find_recordings(folder)):
        raise EcgnetError(f"{folder} holds no recording; give a folder that does, or files.")
    return files
