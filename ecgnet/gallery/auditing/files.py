"""An archive's files, which are opened only if they have changed since the last audit."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import xxhash

from ecgnet.errors import EcgnetError
from ecgnet.gallery.auditing.store import BY_RECORDING, AuditStore
from ecgnet.io import Identity, ReadOptions, source_files
from ecgnet.io.failures import blamed_on
from ecgnet.io.reading import identify

AUDITS_OWN = re.compile(
    r"audit(-names|-aliases|-manifest|-corrected-manifest)?(\.new|\.edited-\d+)?\.(csv|html)"
    r"|decisions( ?\(\d+\))?\.csv"  # a browser numbers a second download
)
_NO_RECORDING = re.compile(
    rf"\..*|manifest\.csv|dicomdir|thumbs\.db|desktop\.ini|audit\.db.*|{AUDITS_OWN.pattern}",
    re.IGNORECASE,
)


class File(NamedTuple):
    """The hash of its `content`, the paths that it is read from, and each recording's header."""

    content: bytes
    sources: list[str]
    headers: list[Identity]

    def key(self, options: Mapping[str, Any]) -> bytes:
        """Of the recording that these `options` read from it."""
        return self.content + xxhash.xxh3_64_digest(repr(sorted(options.items())).encode())


class Files:
    """Tells what files hold. `seen` has the path of each that it was asked about."""

    def __init__(self, store: AuditStore) -> None:
        self._store = store
        self._known = {os.fsdecode(path): rest for path, *rest in store.rows("files")}
        self.seen: set[str] = set()

    def look(self, path: str, options: Mapping[str, Any]) -> File:
        """Raises `EcgnetError` for a file that cannot be opened."""
        options = {name: value for name, value in options.items() if name != "nth"}
        self.seen.add(path)
        if known := self._known.get(path):
            stamp, content, details = known
            sources, headers = json.loads(details)
            if stamp == _stamp(sources, options):
                return File(content, sources, [_header(*header) for header in headers])
        sources = [*map(str, source_files(path))]
        stamp, hashed = _stamp(sources, options), xxhash.xxh3_128()
        headers = identify(Path(path), ReadOptions(**options))
        for source in sources:
            with blamed_on(Path(source)), open(source, "rb", buffering=0) as file:  # noqa: PTH123
                while block := file.read(1 << 18):
                    hashed.update(block)
        self._known[path] = [stamp, hashed.digest(), json.dumps([sources, headers], default=str)]
        self._store.put("files", os.fsencode(path), *self._known[path])
        self._store.commit(when_due=True)
        return File(hashed.digest(), sources, headers)

    def forget_the_gone(self) -> None:
        """Keep nothing of a file that was deleted or replaced."""
        exists = os.path.exists
        gone = {path for path in self._known.keys() - self.seen if not exists(path)}
        self._store.delete("files", map(os.fsencode, gone))
        contents = {known[1] for path, known in self._known.items() if path not in gone}
        stale = [key for key in self._store.keys("recordings") if key[:16] not in contents]
        for table in BY_RECORDING:
            self._store.delete(table, stale)

    def recordings_among(
        self, paths: list[str], options: Mapping[str, Any], unread: dict[str, str]
    ) -> dict[str, File]:
        """Each record once, without its companions. `unread` gets the cause for each other file."""
        found, companions = {}, set()
        for path in sorted(paths, key=lambda path: not path.lower().endswith(".hea")):
            if path not in companions:
                try:
                    found[path] = self.look(path, options)
                    companions.update(companions_of(found[path]))
                except EcgnetError as error:
                    unread[path] = str(error).removeprefix(f"{path}: ")
        for path in companions:
            unread.pop(path, None)
        return {path: found[path] for path in paths if path in found and path not in companions}


def companions_of(file: File) -> list[str]:
    """The signals and annotations of a record of several files."""
    main, *others = file.sources
    stem = main.rpartition(".")[0]
    return [*others, f"{stem}.atr", f"{stem}.qrs"] if others else []


def walk(folder: str, unread: dict[str, str], deep: bool = True) -> Iterator[str]:
    """The files that may be recordings. `unread` gets the folders that cannot be searched."""
    try:
        with os.scandir(folder) as found:
            inside = sorted(found, key=lambda one: (one.is_dir(), one.name))
    except OSError as error:
        unread[folder] = (error.strerror or "").lower()
        return
    for one in inside:
        if not one.is_dir():
            if not _NO_RECORDING.fullmatch(one.name):
                yield one.path
        elif deep and not one.name.startswith("."):
            if one.is_symlink():
                unread[one.path] = "it is a link to a folder, which is not followed"
            else:
                yield from walk(one.path, unread)


def _stamp(sources: list[str], options: Mapping[str, Any]) -> str:
    """A copy can keep a file's size and date, but not the time of its inode's last change."""
    try:
        states = [(s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in map(os.stat, sources)]
    except OSError:
        states = []
    return repr((states, sorted(options.items())))


@lru_cache(maxsize=1)  # the files of a format that names nobody all have the same
def _header(*cells: Any) -> Identity:
    header = Identity(*cells)
    day, other = (text and date.fromisoformat(str(text)) for text in (header.day, header.other_day))
    return header._replace(day=day or None, other_day=other or None)
