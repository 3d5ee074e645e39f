"""The recordings of an archive, and under whom each is filed."""

import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecgnet.errors import EcgnetError
from ecgnet.gallery.auditing.files import Files, companions_of, walk
from ecgnet.gallery.intake import manifest_items, person_name
from ecgnet.inference.items import Item
from ecgnet.io import Identity, ManifestRow, ReadOptions
from ecgnet.io.manifests.folder_names import Place, places_of
from ecgnet.io.manifests.paths import as_listed, check_listable
from ecgnet.io.manifests.subjects import Found, days_of, subjects_of

log = logging.getLogger(__name__)

_NO_OPTIONS = ReadOptions()


@dataclass(slots=True, eq=False)
class ArchiveEntry:
    """One recording of the archive.

    Attributes:
        item: how to read it, with its person, its `file` and its row of the manifest.
        name: its path within the archive.
        key: of its bytes and options in the store; empty if `error` says why it cannot be opened.
        listed: whether a manifest has it. Otherwise its header or its folder says whose it is.
        incoming: whether it is yet to be filed.
        folder: the name of the folder that may be its person's.
    """

    item: Item
    path: str
    name: str = ""
    key: bytes = b""
    header: Identity = Identity()  # noqa: RUF009 (it is immutable)
    error: str = ""
    listed: bool = True
    incoming: bool = False
    folder: str = ""

    @property
    def file(self) -> str:
        return self.item.listed_as or self.name

    @property
    def person(self) -> str:
        return self.item.person

    @property
    def row(self) -> ManifestRow:
        assert self.item.row
        return self.item.row


@dataclass
class Archive:
    """A folder or a manifest, with the files in it that are no recording as `unread`."""

    root: str
    manifest: Path | None
    entries: list[ArchiveEntry] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def within(self, path: str) -> str:
        inside = path.removeprefix(os.path.join(self.root, ""))  # noqa: PTH118
        if inside == path:
            with suppress(ValueError):  # it is on another drive
                inside = os.path.relpath(path, self.root)
        return inside.replace(os.sep, "/")

    def without_root(self, text: str) -> str:
        """With the paths in it relative to the archive."""
        for root in (self.root, self.root.replace(os.sep, "/")):
            text = re.sub(rf"(?<!\S){re.escape(root)}[/\\]", "", text)
        return text


def list_archive(
    source: Path, files: Files, options: dict[str, Any], corrections: Path | None = None
) -> Archive:
    """What the manifest lists, and the folder's other files, which `name_people` must then name.

    Args:
        source: a folder or a manifest. One that is named manifest.csv stands for its folder.
        files: tells what each file holds.
        options: the keywords of `ecgnet.read`.
        corrections: a manifest for a folder that has none. It may list other files too.
    """
    source = Path(os.path.abspath(source))  # noqa: PTH100
    manifest = source / "manifest.csv" if source.is_dir() else source
    has_manifest = manifest.exists() or not source.is_dir()
    archive = Archive(str(manifest.parent), manifest if has_manifest else None)
    table = archive.manifest or corrections
    items = manifest_items(table, options) if table else []
    paths = [os.path.normpath(item.source) for item in items]  # type: ignore[arg-type]
    is_whole = manifest.name == "manifest.csv"
    if is_whole:
        walked = [*walk(archive.root, archive.unread)]
    else:
        folders = dict.fromkeys(map(os.path.dirname, paths))
        walked = [path for folder in folders for path in walk(folder, {}, deep=False)]

    known = {str(manifest)}
    for item, path in zip(items, paths, strict=True):
        if not has_manifest and not (Path(path).is_relative_to(source) and Path(path).exists()):
            continue
        archive.entries.append(entry := ArchiveEntry(item, path))
        known.add(path)
        try:
            file = files.look(path, item.options)
        except EcgnetError as error:
            entry.error = str(error)
            continue
        known.update(file.sources, companions_of(file))
        nth = ReadOptions(nth=item.options["nth"]).position if "nth" in item.options else 0
        entry.key = file.key(item.options)
        entry.header = file.headers[nth] if nth < len(file.headers) else Identity()

    others = _others(walked, known)
    if is_whole:
        _add_unlisted(archive, others, files, _shared_options(items) if items else options)
    elif others:
        log.warning(
            "%s lacks %d file(s) that lie beside those it lists, such as %s. They are not "
            "audited; to audit a whole folder, give the folder.",
            *(manifest.name, len(others), archive.within(others[0])),
        )
    _name_files(archive)
    return archive


def name_people(archive: Archive, out: Path | None, known: Sequence[ArchiveEntry] = ()) -> None:
    """Give each unlisted entry its person as `ecgnet manifest` would, and every entry its folder.

    Args:
        archive: from `list_archive`.
        out: where the audit's own manifest goes, which spells the `file` of a folder without one.
        known: the entries of the archive that an incoming folder is meant for.
    """
    entries = archive.entries
    if all(entry.listed and not entry.header.patient_id for entry in entries):
        return
    paths = [Path(entry.name) for entry in entries]
    places = places_of(paths)
    for entry, place in zip(entries, places, strict=True):
        entry.folder = place.person
    if all(entry.listed for entry in entries):
        return
    found = [Found(p, e.header, place) for p, e, place in zip(paths, entries, places, strict=True)]
    subjects, notes = subjects_of(found)
    days, doubts = days_of([entry.header for entry in entries])
    if not any(entry.listed for entry in entries):
        archive.notes += [note for note in (*notes, *doubts) if "may be of different" not in note]
    spellings = _spellings([*zip(subjects, entries, strict=True), *map(_own_subject, known)])
    for entry, subject, day, place in zip(entries, subjects, days, places, strict=True):
        if not entry.listed:
            file = entry.name if archive.manifest or not out else as_listed(entry.path, out)
            _file_under(entry, person_name(spellings.get(subject, subject)), file, day, place)


def _others(walked: list[str], known: Collection[str]) -> list[str]:
    """The files that are not known, whether by this path or through a link or in other capitals."""
    others = [path for path in walked if path not in known]
    elsewhere = {*map(_inode, {*known}.difference(walked))} - {None} if others else ()
    return [path for path in others if _inode(path) not in elsewhere] if elsewhere else others


def _inode(path: str) -> tuple[int, int] | None:
    if path.endswith((".atr", ".qrs")):  # most of those do not exist
        return None
    try:
        state = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return (state.st_dev, state.st_ino) if state.st_ino else None


def _shared_options(items: Sequence[Item]) -> dict[str, Any]:
    """An option that every listed file needs, such as their rate, is taken to suit new ones."""
    return {
        name: value
        for name, value in items[0].options.items()
        if name != "nth" and all(item.options.get(name) == value for item in items)
    }


def _add_unlisted(
    archive: Archive, paths: list[str], files: Files, options: Mapping[str, Any]
) -> None:
    for path, file in files.recordings_among(paths, options, archive.unread).items():
        try:
            check_listable(path)
        except EcgnetError as error:
            archive.unread[path] = str(error)
            continue
        for nth, header in enumerate(file.headers, 1):
            own = {**options, "nth": str(nth)} if len(file.headers) > 1 else {**options}
            item = Item(path, own)
            archive.entries.append(
                ArchiveEntry(item, path, "", file.key(own), header, listed=False)
            )


def _name_files(archive: Archive) -> None:
    paths, inside = [entry.path for entry in archive.entries], f"{archive.root}{os.sep}"
    if paths and not any(path.startswith(inside) for path in paths):
        with suppress(ValueError):  # a manifest that lies apart from the files that it lists
            archive.root = os.path.commonpath({*map(os.path.dirname, paths)})
    for entry in archive.entries:
        entry.name = archive.within(entry.path)


def _own_subject(entry: ArchiveEntry) -> tuple[str, ArchiveEntry]:
    return entry.header.patient_id or entry.folder, entry


def _spellings(subjects: Sequence[tuple[str, ArchiveEntry]]) -> dict[str, str]:
    """What the manifest calls an id or a folder, where it has names of its own for them."""
    own, people = {subject for subject, _ in subjects}, defaultdict[str, Counter[str]](Counter)
    for subject, entry in subjects:
        if entry.listed:
            people[subject][entry.person] += 1
    usual = {subject: counts.most_common(1)[0][0] for subject, counts in people.items()}
    listed = {person for counts in people.values() for person in counts}
    return {s: person for s, person in usual.items() if s not in listed and person not in own}


def _file_under(entry: ArchiveEntry, person: str, file: str, day: object, place: Place) -> None:
    header, options = entry.header, entry.item.options
    row = ManifestRow(
        Path(entry.path),
        file,
        person,
        session=str(day or place.visit) or None,
        options=ReadOptions(**options) if options else _NO_OPTIONS,
        sex=header.sex,
        age=header.age,
        birth_year=header.birth_year,
    )
    entry.item = Item(entry.path, options, person, file, row)
