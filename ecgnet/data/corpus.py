"""What a corpus is: a list of recordings, each with its person, session and condition."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Self

import platformdirs
import xxhash

from ecgnet import io
from ecgnet.errors import EcgnetError
from ecgnet.io.manifests.manifest import Role

ROLES: tuple[Role, ...] = ("train", "validation", "test")
UNDATED = "undated"  # sorts after every date, so such a recording never displaces an enrolment


@dataclass(frozen=True, slots=True)
class Entry:
    """One recording of a corpus.

    Args:
        name: what results call it; for a file, its path from the corpus's root.
        subject: whose it is.
        session: the visit; recordings of one visit share it. "" or "undated" if it is unknown.
        condition: such as "rest" or "exercise".
        role: whether its person trains, validates or is tested.
        traits: groups by which results are also given, such as sex, age and device. A "date"
            (year-month-day) gives the time since enrolment.
        source: the entry as its corpus lists it, if aliases or a split have changed this one.
    """

    name: str
    subject: str
    session: str = "1"
    condition: str = "rest"
    role: Role = "test"
    traits: Mapping[str, str] = field(default_factory=dict, compare=False)
    source: "Entry | None" = field(default=None, compare=False, repr=False)

    @property
    def has_session(self) -> bool:
        """Whether its visit is known. If not, it may be of any other recording's visit."""
        return self.session not in ("", UNDATED)

    @property
    def listed(self) -> "Entry":
        """The entry by which its corpus knows this recording."""
        return self.source or self


@dataclass(kw_only=True)
class Corpus(ABC):
    """A list of recordings with their people. A subclass writes `entries`.

    Args:
        root: the folder of the recordings; by default `folder_name` in `$ECGNET_DATA`.
        leads: the leads to use, or None for all.
        train_leads: further leads from which a one-lead model learns, its own first.
        split: the shares of people who train, validate and are tested, in place of any roles.
        split_seed: of that split; by default the run's seed.
        aliases: the path of a table of ids that are one person.
        same_device: whether all recordings share one gain, though their unit is unknown.
    """

    root: str | None = None
    leads: Sequence[str] | None = None
    train_leads: Sequence[str] | None = None
    split: Sequence[float] | None = None
    split_seed: int | None = None
    aliases: str | None = None
    same_device: bool = False

    folder_name: ClassVar[str] = ""
    synthetic: ClassVar[bool] = False
    labelled: ClassVar[bool] = True  # whether it is known whose the recordings are
    in_folds: ClassVar[bool] = False  # whether test people with one recording are left out
    # The settings that leave what `read` gives as it is. Every other one keys the cache.
    listing_only: ClassVar[tuple[str, ...]] = (
        *("root", "leads", "train_leads", "split", "split_seed", "aliases", "same_device"),
    )

    def __post_init__(self) -> None:
        if isinstance(self.leads, str):
            self.leads = [self.leads]
        if isinstance(self.train_leads, str):
            self.train_leads = [self.train_leads]

    @property
    def name(self) -> str:
        """What results call the corpus."""
        return type(self).__name__

    @property
    def folder(self) -> Path:
        """Where the recordings lie."""
        if self.root is not None:
            return Path(str(self.root)).expanduser()
        home = os.environ.get("ECGNET_DATA") or platformdirs.user_cache_path("ecgnet") / "data"
        return Path(home, self.folder_name).expanduser()

    @abstractmethod
    def entries(self) -> list[Entry]:
        """Every recording, each person's in the order in which they were made."""

    @property
    def gallery_needs(self) -> int:
        """How many recordings a test person needs to stand in the gallery."""
        return 2 if self.in_folds else 1

    def people_by_alias(self) -> dict[str, str]:
        """The person of each id in the table of aliases."""
        return io.read_aliases(Path(str(self.aliases)).expanduser()) if self.aliases else {}

    def path(self, entry: Entry) -> Path:
        """The file of an `entry`."""
        return self.folder / entry.name

    def read(self, entry: Entry) -> io.Recording:
        """The samples of an `entry`."""
        return io.read(self.path(entry))

    def seconds(self, entry: Entry) -> float:
        """How long an `entry` lasts."""
        return self.read(entry).seconds

    def fingerprint(self, entry: Entry) -> str:
        """A digest of the files of an `entry`. With the corpus's settings, it keys the cache."""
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
        """A corpus that is made to order gives first recordings that last these `seconds`."""
        return self
