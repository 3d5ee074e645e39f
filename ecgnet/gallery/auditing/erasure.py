"""Erase a person from all that an audit has stored."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from ecgnet.errors import EcgnetError
from ecgnet.gallery.auditing import decisions
from ecgnet.gallery.auditing.files import AUDITS_OWN
from ecgnet.gallery.auditing.outputs import Outputs
from ecgnet.gallery.auditing.store import BY_RECORDING, FILE, opened
from ecgnet.gallery.intake import person_name
from ecgnet.io.failures import blamed_on
from ecgnet.io.tables.named_rows import Columns, read_named_rows

NamedRows = list[dict[str, str]]


def erase(person: str, out: str | os.PathLike[str], encoding: str | None = None) -> int:
    """Erase a person from an audit's folder, and give the number of their recordings.

    Their rows leave the store and every table, the user's own decisions included. The page is
    deleted. The archive is not touched.
    """
    person, folder = person_name(person), Path(out).absolute()
    if not (folder / FILE).exists():
        raise EcgnetError(f"{out} holds no audit; give --out the folder that one has written.")
    with opened(folder) as store:
        outputs, report = Outputs(folder, store), store.reported()
        theirs = [row for row in report if person in (row.person, row.owner)]
        others = [row for row in report if person not in (row.person, row.owner)]
        tag, ids = f"-{decisions.person_tag(person)}", {row.recording for row in theirs}
        names = {name for row in theirs for name in (row.file, row.name, os.fsdecode(row.path))}
        for line in decisions.pinned(outputs.decisions(encoding), store, report):
            if line.recording in ids or line.recording.endswith(tag):
                names.add(line.file)

        own = [path for path in folder.iterdir() if AUDITS_OWN.fullmatch(path.name)]
        tables = {path.name: _read(path, encoding) for path in own if path.suffix == ".csv"}
        scrubbed = {name: _without(rows, person, names) for name, rows in tables.items()}
        changed = [name for name in tables if scrubbed[name] != tables[name]]
        if report and not (theirs or changed):
            raise EcgnetError(f"The audit in {out} holds nothing of {person}; check the spelling.")
        for name in changed:
            header = _header(folder / name, tables[name])
            outputs.rewrite(name, (header, [[*map(row.get, header)] for row in scrubbed[name]]))
        for path in [*(path for path in own if path.suffix != ".csv"), *folder.glob(".*.partial")]:
            path.unlink()

        # What the last audit did not report may be anyone's, so that goes too.
        store.delete("files", store.keys("files") - {row.path for row in others})
        for table in BY_RECORDING:
            store.delete(table, store.keys(table) - {row.key for row in others})
        pins = [pin for pin in store.rows("pins") if pin[1] not in ids and not pin[1].endswith(tag)]
        store.replace("pins", pins)
        store.replace("reported", others)
        store.delete("facts", ["neighbours"])
        store.compact()
    return len(theirs)


def _read(path: Path, encoding: str | None) -> NamedRows:
    first = {"manifest": "path", "names": "person", "aliases": "subject"}
    column = next((column for kind, column in first.items() if kind in path.name), "file")
    with blamed_on(path):
        if not path.stat().st_size:
            return []
        synonyms = {"path": "file"} if column == "file" else {}
        return [row for _, row in read_named_rows(path, Columns([column], (), synonyms), encoding)]


def _header(path: Path, rows: NamedRows) -> list[str]:
    """The one that it has if that is as the audit spells it, and else the filled columns."""
    filled = dict.fromkeys(column for row in rows for column in row)
    written = path.read_text("utf-8-sig", "replace").partition("\n")[0].split(",")
    return written if filled.keys() <= {*written} else [*filled]


def _without(rows: NamedRows, person: str, files: Collection[str]) -> NamedRows:
    """Less the rows of the person or their files, and the cells that name either."""
    words = "|".join(map(re.escape, sorted({person, *files}, key=len, reverse=True)))
    mention = re.compile(rf"(?<![\w./-])({words})(?![\w-]|\.\w)")
    texts = ("likelier_owner", "also_known_as", "flags", "note", "notes", "comment", "error")

    def is_theirs(row: dict[str, str]) -> bool:
        named = person in (row.get("person"), row.get("subject"), row.get("other"))
        return named or row.get("file", row.get("path")) in files

    def cleared(column: str, cell: str) -> str:
        if column in texts[:2]:
            return "; ".join(name for name in cell.split("; ") if name != person)
        return mention.sub("(erased)", cell) if column in texts else cell

    return [
        {column: cleared(column, cell) for column, cell in row.items()}
        for row in rows
        if not is_theirs(row)
    ]
