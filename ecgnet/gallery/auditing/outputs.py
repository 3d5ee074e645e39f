"""The audit's tables and its page, which never take the place of what a user has edited."""

import json
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from itertools import count
from pathlib import Path
from typing import Any

import xxhash

from ecgnet.gallery.auditing import decisions
from ecgnet.gallery.auditing.archive import Archive, ArchiveEntry
from ecgnet.gallery.auditing.decisions import Decision
from ecgnet.gallery.auditing.store import AuditStore
from ecgnet.gallery.auditing.verdicts import Audit, Filing, TwoNames
from ecgnet.io.atomic import write_text
from ecgnet.io.csv_out import write_csv
from ecgnet.io.failures import blamed_on
from ecgnet.io.manifests.paths import as_listed
from ecgnet.report.audit_page import audit_page

log = logging.getLogger(__name__)

PAGE, ROWS, NAMES, ALIASES = "audit.html", "audit.csv", "audit-names.csv", "audit-aliases.csv"
MANIFEST, CORRECTED = "audit-manifest.csv", "audit-corrected-manifest.csv"
INPUTS = (ALIASES, MANIFEST, CORRECTED)  # other commands read these, so an edited one stays

Table = tuple[Sequence[str], Iterable[Sequence[object]]]


class Outputs:
    """The files in an audit's folder. The store has the hashes of what was written to each."""

    def __init__(self, folder: Path, store: AuditStore) -> None:
        self.folder, self._store = folder, store
        self._written: dict[str, list[str]] = json.loads(store.fact("written") or "{}")

    def decisions(self, encoding: str | None) -> list[Decision]:
        path = self.folder / decisions.FILE
        with suppress(OSError):  # a browser or a spreadsheet saves it for all to read
            path.chmod(0o600)
        return decisions.read_decisions(path, encoding)

    def edited(self, name: str) -> Path | None:
        """Its path, if the file is there and is not as an audit left it."""
        path = self.folder / name
        return path if path.exists() and _hash(path) not in self._written.get(name, ()) else None

    def write(
        self,
        audit: Audit,
        page: dict[str, Any],
        archive: Archive,
        decided: Mapping[ArchiveEntry, Decision],
    ) -> None:
        pairs = (vars(pair).values() for pair in audit.two_names)
        tables: dict[str, Table] = {
            ROWS: _rows(audit),
            NAMES: ([field.name for field in fields(TwoNames)], ([*pair] for pair in pairs)),
            ALIASES: (["subject", "person"], audit.aliases.items()),
            CORRECTED: self._manifest(archive, decided),
        }
        if not archive.manifest and not self.edited(MANIFEST):
            tables[MANIFEST] = self._manifest(archive, {}) if decided else tables[CORRECTED]
        for name, table in tables.items():
            if self.folder / name != archive.manifest:
                self._place(name, lambda path: write_csv(path, *table, private=True))  # noqa: B023
        self._place(PAGE, lambda path: write_text(path, audit_page(page), private=True))
        if not (path := self.folder / decisions.FILE).exists():
            write_csv(path, decisions.HEADER, [], private=True)

    def rewrite(self, name: str, table: Table) -> None:
        """Replace a file even if it was edited. One that was still counts as edited."""
        if self.edited(name):
            write_csv(self.folder / name, *table, private=True)
        else:
            self._place(name, lambda path: write_csv(path, *table, private=True))

    def _place(self, name: str, write: Callable[[Path], None]) -> None:
        path, draft = self.folder / name, self.folder / ".audit.partial"
        with blamed_on(path):
            # One that an earlier release wrote may be merely old, so that one moves aside.
            if self.edited(name) and name in INPUTS and name in self._written:
                beside = f"{path.stem}.new{path.suffix}"
                log.warning("%s was edited, and is left as it is. The new one is %s.", path, beside)
                self._place(beside, write)
                return
            write(draft)
            if self.edited(name):
                stem = name.partition(".")[0]
                names = (path.with_name(f"{stem}.edited-{n}{path.suffix}") for n in count(1))
                aside = path.rename(next(other for other in names if not other.exists()))
                aside.chmod(0o600)
                log.warning(
                    "%s may hold your edits, and is kept as %s. Decisions and notes last in %s.",
                    *(path, aside.name, decisions.FILE),
                )
            # Both hashes are stored first, so that a kill leaves a known file either way.
            self._written[name] = [_hash(file) for file in (draft, path) if file.exists()]
            self._store.put("facts", "written", json.dumps(self._written))
            self._store.commit()
            draft.replace(path)

    def _manifest(self, archive: Archive, decided: Mapping[ArchiveEntry, Decision]) -> Table:
        """A misfiled recording goes to its owner, less the old person's traits, or is left out."""
        entries = archive.entries
        options = dict.fromkeys(["nth", *(name for e in entries for name in e.item.options)])
        further = [n for n in ("condition", "role") if any(getattr(e.row, n) for e in entries)]
        roles = {entry.person: entry.row.role for entry in entries if entry.row.role}
        rows = []
        for entry in entries:
            row, person, decision = entry.row, entry.person, decided.get(entry)
            traits = row.sex, row.birth_year, row.age
            if decision and decision.word == "misfiled":
                person, traits = decision.person, (None, None, None)
            if person:
                known = {"condition": row.condition, "role": roles.get(person)}
                rest = *map(entry.item.options.get, options), *map(known.get, further)
                rows.append(
                    [as_listed(entry.path, self.folder), person, row.session, *traits, *rest]
                )
        return ["path", "subject", "session", "sex", "birth_year", "age", *options, *further], rows


def _rows(audit: Audit) -> Table:
    header = [field.name for field in fields(Filing)]
    header.insert(header.index("model"), "error")  # the released columns keep their places
    rows = map(vars, [*audit.recordings, *audit.unreadable, *audit.refused])
    return header, (
        ["; ".join(cell) if isinstance(cell, list) else cell for cell in map(row.get, header)]
        for row in rows
    )


def _hash(path: Path) -> str:
    return xxhash.xxh3_64_hexdigest(path.read_bytes())
