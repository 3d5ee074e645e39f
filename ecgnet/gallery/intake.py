"""From what users give (names, files, recordings, manifests) to descriptions."""

import os
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import xxhash

from ecgnet.errors import EcgnetError
from ecgnet.io import ReadOptions, Recording, read, read_manifest

if TYPE_CHECKING:
    from ecgnet.gallery.model import Model

Source = str | os.PathLike[str] | Recording


def person_name(text: str) -> str:
    """In one spelling, so that accents and spaces which look the same make one person."""
    name = unicodedata.normalize("NFC", str(text)).replace("\xa0", " ").strip()
    if text is None or not name or {"Cc", "Cs"} & set(map(unicodedata.category, name)):
        raise EcgnetError(f"{text!r} is no name; give some text without control characters.")
    return name


@dataclass(frozen=True)
class Item:
    """A recording, or a file with the keywords for `read`; and whose it is said to be."""

    source: Source
    options: dict[str, Any] = field(default_factory=dict)
    person: str = ""
    listed_as: str | None = None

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


@dataclass(frozen=True)
class Described:
    item: Item
    digest: bytes  # of the samples, so that a renamed file is still the same recording
    description: np.ndarray


def manifest_items(manifest: str | os.PathLike[str], options: dict[str, Any]) -> list[Item]:
    """A row's own options go before `options`, whose encoding is also the manifest's."""
    rows = read_manifest(manifest, ReadOptions(**options).encoding)
    return [
        Item(row.path, options | row.options.given(), person_name(row.subject), row.name)
        for row in rows
    ]


def describe_all(
    items: Sequence[Item], model: "Model | None"
) -> tuple["Model | None", list[Described | EcgnetError]]:
    """One outcome for each item. With no model, the first readable recording chooses one."""
    from ecgnet.gallery.model import Model
    from ecgnet.progress import track

    outcomes: list[Described | EcgnetError] = []
    for item in track(items, "Reading"):
        try:
            recording = item.read()
        except EcgnetError as error:
            outcomes.append(_bare(error))
            continue
        model = model or Model.suiting(recording)
        try:
            with item.blamed():
                outcomes.append(Described(item, _digest(recording), model.describe(recording)))
        except EcgnetError as error:
            outcomes.append(_bare(error))
    return model, outcomes


def _digest(recording: Recording) -> bytes:
    return xxhash.xxh3_128_digest(np.ascontiguousarray(recording.samples).data)


def _bare(error: EcgnetError) -> EcgnetError:
    """Without its traceback, which would keep the whole recording in memory."""
    return type(error)(str(error))
