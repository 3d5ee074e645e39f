"""What an audit remembers from one run to the next, in an SQLite file."""

import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ecgnet.errors import EcgnetError

FILE = "audit.db"
FORMAT_VERSION = 1
APPLICATION_ID = b"ECGa"  # at byte 68 of the file
COMMIT_S = 0.5  # of work, which is the most that a killed run loses
TABLES = {
    "facts": "name TEXT PRIMARY KEY, value",
    "files": "path BLOB PRIMARY KEY, stamp TEXT, content BLOB, details TEXT",
    "recordings": "key BLOB PRIMARY KEY, digest BLOB, marks BLOB, details TEXT",
    "embeddings": "key BLOB, model TEXT, packed BLOB, PRIMARY KEY (key, model)",
    "drawings": "key BLOB PRIMARY KEY, drawing TEXT",
    "reported": "file TEXT, name TEXT, path BLOB, key BLOB, recording TEXT, person TEXT, "
    "owner TEXT, is_case INTEGER",
    "pins": "line TEXT PRIMARY KEY, recording TEXT",
}
BY_RECORDING = ("recordings", "embeddings", "drawings")


class Reported(NamedTuple):
    """One row of the last finished audit."""

    file: str
    name: str
    path: bytes
    key: bytes
    recording: str
    person: str
    owner: str | None
    is_case: bool


class AuditStore:
    """Tables of plain rows. Those who fill a table know what its cells hold."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._committed = db, time.monotonic()

    def rows(self, table: str, **equal: Any) -> Iterator[tuple[Any, ...]]:
        where = " AND ".join(f"{column} = ?" for column in equal) or "1"
        return self._db.execute(f"SELECT * FROM {table} WHERE {where}", [*equal.values()])

    def put(self, table: str, *row: Any) -> None:
        self._db.execute(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", row)

    def replace(self, table: str, rows: Sequence[Sequence[Any]] = ()) -> None:
        self._db.execute(f"DELETE FROM {table}")
        if rows:
            cells = ", ".join("?" * len(rows[0]))
            self._db.executemany(f"REPLACE INTO {table} VALUES ({cells})", rows)

    def keys(self, table: str) -> set[Any]:
        """The values of its first column."""
        return {key for (key,) in self._db.execute(f"SELECT {_first_column(table)} FROM {table}")}

    def delete(self, table: str, keys: Iterable[Any]) -> None:
        statement = f"DELETE FROM {table} WHERE {_first_column(table)} = ?"
        self._db.executemany(statement, ((key,) for key in keys))

    def fact(self, name: str) -> Any:
        return next((value for _, value in self.rows("facts", name=name)), None)

    def reported(self) -> list[Reported]:
        return [*map(Reported._make, self.rows("reported"))]

    def commit(self, when_due: bool = False) -> None:
        if not when_due or time.monotonic() > self._committed + COMMIT_S:
            self._db.commit()
            self._committed = time.monotonic()

    def compact(self) -> None:
        self.commit()
        self._db.execute("VACUUM")


@contextmanager
def opened(folder: Path | None) -> Iterator[AuditStore]:
    """The store in `folder`, for this process alone; or one in memory."""
    path = folder / FILE if folder else None
    is_new, is_of_use = bool(path and _prepare(path)), True
    try:
        with closing(sqlite3.connect(path or ":memory:", timeout=0)) as db:
            db.execute("PRAGMA trusted_schema = OFF")
            db.execute("PRAGMA secure_delete = ON")
            db.execute("PRAGMA page_size = 16384")  # several embeddings to a page
            db.execute("PRAGMA locking_mode = EXCLUSIVE")
            db.execute("BEGIN EXCLUSIVE")
            db.execute(f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}")
            db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            for table, columns in TABLES.items():
                db.execute(f"CREATE TABLE IF NOT EXISTS {table} ({columns})")
            db.commit()
            try:
                yield AuditStore(db)
            except (EcgnetError, KeyboardInterrupt):  # what was embedded so far is sound
                db.commit()
                is_of_use = not is_new or bool(AuditStore(db).keys("recordings"))
                raise
            db.commit()
    except sqlite3.Error as error:
        raise EcgnetError(f"{path} {_trouble(error)}.") from error
    finally:
        if path and not is_of_use:
            path.unlink()


def _prepare(path: Path) -> bool:
    """Check that the file is an audit's; or make it, for its owner alone, and say so."""
    if path.parent.is_file():
        raise EcgnetError(f"{path.parent} is a file; give --out a folder.")
    try:
        path.parent.mkdir(0o700, parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_CREAT | os.O_RDWR, 0o600), "rb") as file:
            header = file.read(72)
    except OSError as error:
        raise EcgnetError(f"{path} cannot be written ({error.strerror}); check --out.") from None
    if header and header[68:] != APPLICATION_ID:
        raise EcgnetError(f"{path} is damaged or no audit's file; move it, or give another --out.")
    if int.from_bytes(header[60:64]) > FORMAT_VERSION:
        raise EcgnetError(f"{path} is of a newer ecgnet; upgrade, or give another --out.")
    return not header


def _trouble(error: sqlite3.Error) -> str:
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return "is in use by another audit; wait until that has ended"
        case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
            return "cannot grow, since the disk is full or failing; free some space, and run again"
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN:
            return "cannot be written; check its folder's permissions and its own"
    return "is damaged; delete it, and the next audit embeds everything afresh"


def _first_column(table: str) -> str:
    return TABLES[table].split()[0]
