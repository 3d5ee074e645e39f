"""People under several names, as far as sex and age allow."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from ecgnet.gallery.auditing.archive import ArchiveEntry
from ecgnet.io.manifests.aliases import groups_of

AGE_YEARS = 3  # two visits may lie this far apart
BIRTH_YEARS = 1

T = TypeVar("T")


class Traits(NamedTuple):
    """Of a person, from all their recordings, since any one of them may lack a field."""

    sexes: frozenset[str]
    birth_years: frozenset[int]
    ages: frozenset[float]

    @classmethod
    def of(cls, entries: Sequence[ArchiveEntry]) -> "Traits":
        ages = (e.header.age if e.row.age is None else e.row.age for e in entries)
        return cls(
            commonest(e.row.sex or e.header.sex for e in entries),
            commonest(e.row.birth_year or e.header.birth_year for e in entries),
            frozenset(age for age in ages if age is not None),
        )

    def agree(self, other: "Traits") -> bool | None:
        """False if sex or age rules out one person, True if both fit, None if either is unknown."""
        same_sex = len(self.sexes | other.sexes) == 1 if self.sexes and other.sexes else None
        same_age = None
        if self.birth_years and other.birth_years:
            years = self.birth_years | other.birth_years
            same_age = max(years) - min(years) <= BIRTH_YEARS
        elif self.ages and other.ages:
            same_age = any(abs(a - b) <= AGE_YEARS for a in self.ages for b in other.ages)
        return False if False in (same_sex, same_age) else same_sex and same_age

    def joined(self, other: "Traits") -> "Traits":
        years = self.birth_years | other.birth_years
        return Traits(self.sexes | other.sexes, years, self.ages | other.ages)


def commonest(values: Iterable[T | None]) -> frozenset[T]:
    """The known value that comes most often, or those that tie for it."""
    counts = Counter(value for value in values if value)
    most = max(counts.values(), default=0)
    return frozenset(value for value, count in counts.items() if count == most)


def join(links: Iterable[tuple[str, str]], traits: Mapping[str, Traits]) -> dict[str, list[str]]:
    """For each linked name, all the names of its person. The strongest `links` must come first.

    A link is passed over if the people so far on its two sides cannot be one. Otherwise a name of
    unknown age would join any two who resemble it.
    """
    kept, joined = [], dict(traits)
    heads: dict[str, str] = {}

    def head(name: str) -> str:
        while name in heads:
            name = heads[name]
        return name

    for link in links:
        one, other = map(head, link)
        if one != other and joined[one].agree(joined[other]) is not False:
            heads[other], joined[one] = one, joined[one].joined(joined[other])
            kept.append(link)
    return groups_of(kept)
