"""What a gallery answers. The fields are the commands' JSON keys; a `Recording` has no `file`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Person:
    person: str
    recordings: int


@dataclass(frozen=True)
class Candidate:
    person: str
    score: float


@dataclass(frozen=True)
class Enrolment:
    file: str | None
    person: str
    added: bool  # false if the person had this recording already
    resembles: str | None = None  # someone else whom it matches well enough to be named


@dataclass(frozen=True)
class Failure:
    file: str | None
    error: str


@dataclass(frozen=True)
class Identification:
    file: str | None
    person: str | None  # None for unknown
    candidates: list[Candidate]  # the best first
    threshold: float

    def __bool__(self) -> bool:
        return self.person is not None


@dataclass(frozen=True)
class Verification:
    file: str | None
    person: str
    accepted: bool
    score: float
    threshold: float

    def __bool__(self) -> bool:
        """Or `if gallery.verify(...)` would let everyone in."""
        return self.accepted
