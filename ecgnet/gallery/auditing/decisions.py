"""What the user has settled, in decisions.csv. An audit only reads that file."""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import xxhash

from ecgnet.errors import EcgnetError
from ecgnet.gallery.auditing.archive import ArchiveEntry
from ecgnet.gallery.auditing.store import AuditStore, Reported
from ecgnet.gallery.intake import person_name
from ecgnet.io.failures import blamed_on
from ecgnet.io.tables.named_rows import Columns, one_spelling, read_named_rows

log = logging.getLogger(__name__)

FILE = "decisions.csv"
HEADER = ("file", "decision", "person", "note")
WORDS = ("correct", "misfiled", "unsure")
WARNINGS_SHOWN = 10
_COLUMNS = Columns(
    required=("file",),
    optional=("decision", "person", "recording"),
    synonyms={"path": "file", "notes": "note", "comment": "note", "decisions": "decision"},
)


@dataclass(frozen=True)
class Decision:
    """One line. Its `recording` is the id of the recording that it was made for, once known."""

    line: int
    file: str
    word: str  # empty in a line that has only a note
    person: str  # whose it is, if it is misfiled and that is known
    recording: str
    cells: dict[str, str]


def recording_id(digest: bytes, person: str) -> str:
    """Of some samples as filed under a person. A spreadsheet takes it for text."""
    return f"r{digest[:6].hex()}-{person_tag(person)}"


def person_tag(person: str) -> str:
    return xxhash.xxh32_hexdigest(person.encode())


def read_decisions(path: Path, encoding: str | None = None) -> list[Decision]:
    if not path.exists() or not path.stat().st_size:
        return []
    decisions = []
    with blamed_on(path):
        rows = [*read_named_rows(path, _COLUMNS, encoding)]
        for line, cells in rows:
            if (word := cells.get("decision", "").lower()) and word not in WORDS:
                raise EcgnetError(
                    f"line {line} has the decision '{word[:40]}'; give correct, misfiled or unsure"
                )
            person = person_name(cells["person"]) if "person" in cells else ""
            recording = cells.get("recording", "").lower()
            decisions.append(Decision(line, cells["file"], word, person, recording, cells))
    if decisions and not any(decision.word for decision in decisions):
        log.warning("%s has nothing in a column named decision, so it decides nothing.", path)
    return decisions


def pinned(
    decisions: Sequence[Decision], store: AuditStore, *reports: Iterable[Reported]
) -> list[Decision]:
    """Tie each line to the recording that its file was in the first of the `reports` to have it.

    The store keeps that tie, so that the line follows the recording, and passes to no other that
    gets its name.
    """
    pins, kept, found = dict(store.rows("pins")), [], []
    names = [_by_name(report) for report in reports] if decisions else []
    repeated: Counter[str] = Counter()
    for decision in decisions:
        text = repr((_spelling(decision.file), decision.word, decision.recording))
        repeated[text] += 1
        line = xxhash.xxh3_64_hexdigest(f"{text} {repeated[text]}".encode())
        ids = next(filter(None, (known.get(_spelling(decision.file)) for known in names)), set())
        recording = pins.get(line) or decision.recording or (min(ids) if len(ids) == 1 else "")
        if line not in pins and len(ids) == 1 and _is_copied(decision, decisions, ids):
            recording = min(ids)
        kept += [(line, recording)] if recording else []
        found.append(replace(decision, recording=recording))
    if decisions:  # a file that is away for one run must not lose its ties
        store.replace("pins", kept)
    return found


def apply(
    decisions: Sequence[Decision], entries: Sequence[ArchiveEntry], ids: Sequence[str]
) -> dict[int, Decision]:
    """The decision on each entry that has one, by its number. A later line overrules an earlier."""
    if not decisions:
        return {}
    by_samples = defaultdict(list)
    for number, recording in enumerate(ids):
        by_samples[recording.partition("-")[0]].append(number)
    people, troubles = {entry.person for entry in entries}, {}
    applied: dict[int, Decision] = {}
    for decision in (decision for decision in decisions if decision.word):
        if decision.word == "misfiled" and decision.person and decision.person not in people:
            decision = replace(decision, person=_respelt(decision.person, people))
            if decision.person not in people:
                troubles[decision.line] = f"{decision.person} is nobody in the archive so far"
        copies = by_samples[decision.recording.partition("-")[0]] if decision.recording else []
        if meant := [number for number in copies if ids[number] == decision.recording]:
            elsewhere = decision.word == "misfiled" and decision.person != entries[meant[0]].person
            applied |= dict.fromkeys(meant, replace(decision, person=decision.person * elsewhere))
        elif decision.word == "misfiled" and copies:  # it has been filed anew since
            for number in (n for n in copies if entries[n].person == decision.person):
                applied[number] = replace(decision, word="correct", person="")
        else:
            troubles[decision.line] = f"{_trouble(decision, bool(copies))}, so it has no effect"
    for line, trouble in [*troubles.items()][:WARNINGS_SHOWN]:
        log.warning("%s, line %d: %s.", FILE, line, trouble)
    if len(troubles) > WARNINGS_SHOWN:
        log.warning("%s has %d more such lines.", FILE, len(troubles) - WARNINGS_SHOWN)
    return applied


def _trouble(decision: Decision, refiled: bool) -> str:
    if refiled:
        return f"{decision.file} is filed under someone else by now"
    if decision.recording:
        return f"the recording that was {decision.file} has gone or changed"
    return f"{decision.file} is no file of the audit, or stands for several and needs a `recording`"


def _is_copied(decision: Decision, decisions: Sequence[Decision], ids: Collection[str]) -> bool:
    """Whether the line was copied from another file's, with the id of that one left in it."""
    if not decision.recording or decision.recording in ids:
        return False
    return any(o.recording == decision.recording and o.file != decision.file for o in decisions)


def _by_name(report: Iterable[Reported]) -> dict[str, set[str]]:
    ids = defaultdict(set)
    for row in report:
        for name in {row.file, row.name}:
            ids[_spelling(name)].add(row.recording)
    return ids


def _spelling(file: str) -> str:
    return one_spelling(file).replace("\\", "/").removeprefix("./")


def _respelt(person: str, people: Collection[str]) -> str:
    """A spreadsheet turns the ids 007 and +7 into 7, and people type other capitals."""

    def plain(name: str) -> str:
        return re.sub(r"^\+?0*(\d+)([.,]0+)?$", r"\1", name).casefold()

    alike = [name for name in people if plain(name) == plain(person)]
    return alike[0] if len(alike) == 1 else person
