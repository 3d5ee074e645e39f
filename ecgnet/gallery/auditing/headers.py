"""What headers and manifests say against a recording's filing, whatever its signal shows."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ecgnet.gallery.auditing.aliases import commonest
from ecgnet.gallery.auditing.archive import ArchiveEntry


def header_flags(
    entries: Sequence[ArchiveEntry], dismissed: Sequence[bool]
) -> Iterator[tuple[int, str]]:
    """The number of a recording, and what is odd. Those `dismissed` cast no doubt on others."""
    named = [i for i, entry in enumerate(entries) if entry.header.patient_id and not dismissed[i]]
    strays = dict(_strays(entries, {i: entries[i].person for i in named}))
    for i, person in strays.items():
        yield i, f"its header names {entries[i].header.patient_id}, but it is filed under {person}"
    folders = {i: entries[i].folder for i in named if entries[i].folder}
    for i, folder in _strays(entries, folders):
        if i not in strays:
            yield i, f"its header names {entries[i].header.patient_id}, but its folder is {folder}"

    people = defaultdict(list)
    for i, entry in enumerate(entries):
        if not dismissed[i]:
            people[entry.person].append(i)
    for own in (own for own in people.values() if len(own) > 1):
        for trait, label in (("sex", "sex"), ("birth_year", "birth year")):
            values = {
                i: getattr(entries[i].header, trait) or getattr(entries[i].row, trait) for i in own
            }
            for i, others in _odd_ones(entries, values):
                yield i, f"its {label} is {values[i]}, but {others} in its person's other files"


def _strays(
    entries: Sequence[ArchiveEntry], labels: Mapping[int, str]
) -> Iterator[tuple[int, str]]:
    """The recordings whose header names another patient than their label, which may be a ward's.

    Where most labels spell their files' id, all must. Otherwise, where most labels have one id to
    themselves, an id that is not its label's commonest is a stray.
    """
    astray = [i for i, label in labels.items() if not _spells(label, entries[i])]
    ids = defaultdict[str, dict[int, object]](dict)
    for i, label in labels.items():
        ids[label][i] = entries[i].header.patient_id
    if 2 * len(astray) > len(labels):
        mixed = [own for own in ids.values() if len(set(own.values())) > 1]
        odd = (i for own in mixed for i, _ in _odd_ones(entries, own))
        astray = [*odd] if 2 * len(mixed) < len(ids) else []
    return ((i, labels[i]) for i in astray)


def _spells(label: str, entry: ArchiveEntry) -> bool:
    """Whether the label is the header's id, or has it as a word, as `Smith_0042` has 42."""
    if entry.header.names(label):
        return True
    wanted = re.escape(entry.header.patient_id.lstrip("0"))
    return bool(re.search(rf"(?<![^\W_])0*{wanted}(?![^\W_])", label, re.IGNORECASE))


def _odd_ones(
    entries: Sequence[ArchiveEntry], values: Mapping[int, object]
) -> Iterator[tuple[int, str]]:
    """Those that differ from the commonest value, and what the others have.

    All that tie are odd. An incoming file has no say, unless there are no others.
    """
    if len(known := {*values.values()} - {None}) < 2:
        return
    filed = [value for i, value in values.items() if value and not entries[i].incoming]
    usual = commonest(filed or values.values())
    for i, value in values.items():
        if value and usual != {value}:
            yield i, " or ".join(sorted(map(str, (usual if usual - {value} else known) - {value})))
