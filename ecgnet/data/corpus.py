"""What a corpus is: a list of recordings, each with its person, session and condition."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Literal, Self

import platformdirs
import xxhash

from ecgnet import io
from ecgnet.errors import EcgnetError

Role = Literal["train", "validation", "test"]


@dataclass(frozen=True)
class Entry:
    """One recording of a corpus."""

    name: str  # how results call it; for a file, its path from the corpus's root
    subject: str
    session: str = "1"
    condition: str = "rest"
    role: Role = "test"
    traits: Mapping[str, str] = field(default_factory=dict, compare=False)  # sex, age, device


@dataclass(kw_only=True)
class Corpus(ABC):
    """Recordings under `root`, by default the folder `folder_name` of `$ECGNET_DATA`.

    `leads` are the leads to use, or None for all. `train_leads` may differ for training people.
    """

    root: str | None = None
    leads: Sequence[str] | None = None
    train_leads: Sequence[str] | None = None

    folder_name: ClassVar[str] = ""
    synthetic: ClassVar[bool] = False
    in_folds: ClassVar[bool] = False  # whether people are set aside for training

    def __post_init__(self) -> None:
        if isinstance(self.leads, str):
            self.leads = [self.leads]

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def folder(self) -> Path:
        if self.root is not None:
            return Path(str(self.root)).expanduser()
        home = os.environ.get("ECGNET_DATA") or platformdirs.user_cache_path("ecgnet") / "data"
        return Path(home, self.folder_name).expanduser()

    @abstractmethod
    def entries(self) -> list[Entry]:
        """Every recording, each person's in the order in which they were made."""

    def path(self, entry: Entry) -> Path:
        return self.folder / entry.name

    def read(self, entry: Entry) -> io.Recording:
        return io.read(self.path(entry))

    def seconds(self, entry: Entry) -> float:
        return self.read(entry).seconds

    def fingerprint(self, entry: Entry) -> str:
        """A digest of all that decides what `read` gives, which keys the cache."""
        digest = xxhash.xxh3_128()
        try:
            for path in io.source_files(self.path(entry)):
                with path.open("rb", buffering=0) as file:
                    while block := file.read(1 << 16):
                        digest.update(block)
        except OSError as error:
            raise EcgnetError(f"{entry.name} cannot be read: {error.strerror}.") from error
        return digest.hexdigest()

    def lengthened(self, seconds: float) -> Self:
        """A corpus that is made to order gives first recordings that last this long."""
        return self
