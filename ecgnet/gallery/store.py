"""The gallery's file: SQLite, with a copy of the model and one description for each recording."""

import os
import secrets
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import xxhash

from ecgnet.errors import EcgnetError

FORMAT_VERSION = 1
APPLICATION_ID = b"ECGg"  # at byte 68 of the file
WAIT_S = 60
SCHEMA = (
    f"PRAGMA application_id = {int.from_bytes(APPLICATION_ID)}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE revision (token TEXT NOT NULL)",
    "INSERT INTO revision VALUES ('')",
    "CREATE TABLE model (name TEXT NOT NULL, digest BLOB NOT NULL, content BLOB NOT NULL)",
    """CREATE TABLE recordings (
        id INTEGER PRIMARY KEY, person TEXT NOT NULL, digest BLOB NOT NULL,
        description BLOB NOT NULL, UNIQUE (person, digest))""",
)
# Closing any handle on a file drops the whole process's locks on it, so threads take turns.
_TURN = threading.RLock()

Row = tuple[str, bytes, bytes]  # person, digest of the recording, description


@dataclass(frozen=True)
class StoredModel:
    name: str
    content: bytes

    @property
    def digest(self) -> bytes:
        return xxhash.xxh3_128_digest(self.content)


class Store:
    """Every method is one transaction on a connection of its own."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def exists(self) -> bool:
        """Whether a gallery is there. An empty file is room for one; any other is refused.

        The header comes first, since SQLite may change another program's database by opening it.
        """
        try:
            if not self.path.exists():
                return False
            if not self.path.is_file():
                raise self._foreign()
            with _TURN, self.path.open("rb") as file:
                header = file.read(72)
        except OSError as error:
            raise self._unreachable(error) from None
        if header and not (
            header.startswith(b"SQLite format 3\0") and header[68:] == APPLICATION_ID
        ):
            raise self._foreign()
        if (version := int.from_bytes(header[60:64])) > FORMAT_VERSION:
            raise EcgnetError(
                f"{self.path} has the newer format {version}; upgrade ecgnet to open it."
            )
        if not header:
            return False
        with self._connection() as db:  # which empties the file if its making was cut off
            return bool(db.execute("PRAGMA user_version").fetchone()[0])

    def revision(self) -> str:
        """Changes with every write."""
        with self._transaction() as db:
            return str(db.execute("SELECT token FROM revision").fetchone())

    def model(self) -> StoredModel | None:
        """None until the first enrolment."""
        if not self.exists():
            return None
        with self._transaction() as db:
            row = db.execute("SELECT name, CAST(content AS BLOB), digest FROM model").fetchone()
        if row and StoredModel(*row[:2]).digest != row[2]:
            raise self.damaged()
        return StoredModel(*row[:2]) if row else None

    def people(self) -> list[tuple[str, int]]:
        """Each name, with its number of recordings."""
        with self._transaction() as db:
            query = "SELECT person, count(*) FROM recordings GROUP BY person ORDER BY person"
            return db.execute(query).fetchall()

    def descriptions(self) -> tuple[list[str], bytearray]:
        """Whose each recording is, and their descriptions end to end, in order of enrolment."""
        people, joined = [], bytearray()
        with self._transaction() as db:
            query = "SELECT person, CAST(description AS BLOB) FROM recordings ORDER BY id"
            for person, description in db.execute(query):
                people.append(person)
                joined += description
        return people, joined

    def add(self, model: StoredModel, rows: Iterable[Row]) -> list[bool]:
        """Add all rows or none, making the gallery if need be. Says which rows were new."""
        if not self.exists():
            self._create()
        with self._transaction(write=True) as db:
            stored = db.execute("SELECT name, digest FROM model").fetchone()
            if not stored:
                values = (model.name, model.digest, model.content)
                db.execute("INSERT INTO model VALUES (?, ?, ?)", values)
            elif stored[1] != model.digest:
                raise self.other_model(stored[0])
            insert = "INSERT OR IGNORE INTO recordings VALUES (NULL, ?, ?, ?)"
            return [db.execute(insert, row).rowcount == 1 for row in rows]

    def remove(self, person: str) -> int:
        """Erase a person, and give the number of their recordings."""
        with self._transaction(write=True) as db:
            count = db.execute("DELETE FROM recordings WHERE person = ?", (person,)).rowcount
            if not count:
                raise self.not_enrolled(person)
        try:  # rows that once moved between pages may have left copies, which only this clears
            with self._connection() as db:
                db.execute("VACUUM")
        except EcgnetError as error:
            raise EcgnetError(
                f"{person} is removed, but {self.path} could not be rewritten and may hold traces "
                "of them; free some space, and run SQLite's VACUUM on it."
            ) from error
        return count

    def _create(self) -> None:
        """A small transaction of its own, so that the file is marked before anything large."""
        try:
            with _TURN:
                os.close(os.open(self.path, os.O_CREAT | os.O_WRONLY, 0o600))
            self.path.chmod(0o600)  # it may have been there, empty
        except OSError as error:
            raise self._unreachable(error) from None
        with self._connection() as db:
            db.execute("BEGIN IMMEDIATE")
            if not db.execute("PRAGMA user_version").fetchone()[0]:  # another writer may be first
                for statement in SCHEMA:
                    db.execute(statement)
            db.execute("COMMIT")

    @contextmanager
    def _transaction(self, write: bool = False) -> Iterator[sqlite3.Connection]:
        if not self.exists():
            raise self._missing()
        with self._connection() as db:
            db.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            yield db
            if db.total_changes:
                db.execute("UPDATE revision SET token = ?", (secrets.token_hex(8),))
            db.execute("COMMIT")

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        """Closing it rolls back whatever was not committed."""
        uri = f"{self.path.absolute().as_uri()}?mode=rw"
        try:
            with _TURN, closing(sqlite3.connect(uri, WAIT_S, isolation_level=None, uri=True)) as db:
                db.execute("PRAGMA trusted_schema = OFF")
                db.execute("PRAGMA secure_delete = ON")
                yield db
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def _explained(self, error: sqlite3.Error) -> EcgnetError:
        match getattr(error, "sqlite_errorcode", 0) & 0xFF:
            case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
                cause = "the disk is full or failing; free some space, and try again"
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                cause = f"another program has held it for {WAIT_S} s; try again later"
            case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_PERM:
                cause = "it cannot be written; check its folder's permissions and its own"
            case _:
                return self.damaged()
        return EcgnetError(f"{self.path} is unchanged, since {cause}.")

    def damaged(self) -> EcgnetError:
        return EcgnetError(f"{self.path} is damaged; restore a copy, or enrol into a new gallery.")

    def not_enrolled(self, person: str) -> EcgnetError:
        return EcgnetError(f"{person} is not enrolled in {self.path}; `ecgnet list` shows who is.")

    def other_model(self, stored_name: str) -> EcgnetError:
        return EcgnetError(
            f"{self.path} holds another model (its own copy of {stored_name}), and models cannot "
            "be mixed; leave out --model, or enrol into a new gallery."
        )

    def _missing(self) -> EcgnetError:
        return EcgnetError(f"There is no gallery at {self.path}; `ecgnet enroll` makes one.")

    def _foreign(self) -> EcgnetError:
        return EcgnetError(
            f"{self.path} is not an ecgnet gallery; give one, or enrol into a path that is free."
        )

    def _unreachable(self, error: OSError) -> EcgnetError:
        return EcgnetError(
            f"{self.path} cannot be opened ({error.strerror}); check its folder and permissions."
        )
