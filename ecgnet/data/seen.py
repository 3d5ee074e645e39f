"""A model's memory of whom and what it learnt from, as hashes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import xxhash

from ecgnet.data.copies import repeats
from ecgnet.data.examples import Example


def _hashed(corpus: str, people: Iterable[str]) -> np.ndarray:
    names = (f"{corpus}/{person}".encode(errors="replace") for person in people)
    return np.array([*map(xxhash.xxh3_64_intdigest, names)], np.uint64).view(np.int64)


@dataclass(frozen=True)
class Seen:
    people: np.ndarray  # both sorted
    marks: np.ndarray

    @classmethod
    def nothing(cls) -> Self:
        return cls(np.empty(0, np.int64), np.empty(0, np.int64))

    def after(self, corpus: str, examples: Sequence[Example]) -> Self:
        people = np.union1d(self.people, _hashed(corpus, {e.subject for e in examples}))
        marks = np.unique(np.concatenate([self.marks, *(e.marks for e in examples)]))
        return type(self)(people, marks)

    def knows_any(self, corpus: str, examples: Sequence[Example]) -> bool:
        """Whether any of these people is known, by name or by a recording."""
        people = _hashed(corpus, {example.subject for example in examples})
        return bool(np.isin(people, self.people).any()) or any(map(self.holds, examples))

    def holds(self, example: Example) -> bool:
        after, at = (self.marks.searchsorted(example.marks, side) for side in ("right", "left"))
        return repeats(int((after - at).sum()), len(example.marks))
