"""The table of embeddings, a block of recordings to a row, so that a million are read quickly.

Each function works inside its caller's transaction, and raises `ValueError` for damage.
"""

import sqlite3
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xxhash

from ecgnet.gallery.store.packing import pack, unpack
from ecgnet.gallery.store.records import DIGEST, Enrolled
from ecgnet.scoring.embeddings import Embeddings

BLOCK_BYTES = 1 << 18  # an enrolment rewrites the last block, so they must not be large
TABLE = """CREATE TABLE blocks (
    id INTEGER PRIMARY KEY, model TEXT NOT NULL, size INTEGER NOT NULL, people TEXT NOT NULL,
    digest BLOB NOT NULL, facts BLOB NOT NULL, vectors BLOB NOT NULL)"""
_EMBEDDING_FACTS = {"qualities": "<f4", "sizes": "<f4", "units": "i1"}
_FACTS = np.dtype([("digests", DIGEST), ("updates", "?"), *_EMBEDDING_FACTS.items()])
_SELECT = """SELECT id, model, CAST(people AS TEXT), digest, CAST(facts AS BLOB),
    CAST(vectors AS BLOB) FROM blocks"""
_HAS_PERSON = "instr(char(10) || people || char(10), char(10) || ? || char(10))"


class Block(NamedTuple):
    number: int
    model: str
    people: list[str]
    facts: np.ndarray
    vectors: np.ndarray

    @property
    def enrolled(self) -> Enrolled:
        return _enrolled(self.people, self.facts, self.vectors)


def sizes(db: sqlite3.Connection) -> dict[str, int]:
    """How many recordings each model has embedded. Its own row and its blocks must agree."""
    stated = dict(db.execute("SELECT name, size FROM models WHERE size"))
    if stated != dict(db.execute("SELECT model, sum(size) FROM blocks GROUP BY model")):
        raise ValueError("a block is lost")
    return stated


def read(db: sqlite3.Connection, model: str, size: int) -> Enrolled:
    """All of a model's recordings, of which there are `size`."""
    people: list[str] = []
    facts, vectors = np.empty(size, _FACTS), np.empty(0)
    for _, _, names, own_facts, own_vectors in _blocks(db, "model = ?", model):
        if not people:
            vectors = np.empty((size, *own_vectors.shape[1:]), np.float32)
        rows = slice(len(people), len(people) + len(names))
        facts.view(f"V{_FACTS.itemsize}")[rows] = own_facts.view(f"V{_FACTS.itemsize}")
        vectors[rows] = own_vectors
        people += names
    if len(people) != size:
        raise ValueError("a block's size is wrong")
    return _enrolled(people, facts, vectors)


def of_person(db: sqlite3.Connection, person: str) -> dict[str, Enrolled]:
    parts: dict[str, list[Enrolled]] = {}
    for block in _blocks(db, _HAS_PERSON, person):
        enrolled = block.enrolled
        parts.setdefault(block.model, []).append(enrolled[enrolled.whose(person)])
    return {model: Enrolled.join(own) for model, own in parts.items()}


def everyone(db: sqlite3.Connection) -> set[str]:
    """The names in all blocks, each of which is checked."""
    return {person for block in _blocks(db, "?", True) for person in block.people}


def append(db: sqlite3.Connection, model: str, enrolled: Enrolled) -> None:
    last = "id = (SELECT max(id) FROM blocks WHERE model = ?)"
    for block in [*_blocks(db, last, model)]:
        enrolled = Enrolled.join([block.enrolled, enrolled])
        _replace(db, block.number, model, None)
    size = max(1, BLOCK_BYTES // enrolled.embeddings.vectors[0].nbytes)
    for start in range(0, len(enrolled), size):
        _replace(db, None, model, enrolled[start : start + size])


def take(
    db: sqlite3.Connection, person: str, chosen: Callable[[str, Enrolled], np.ndarray]
) -> dict[str, Enrolled]:
    """Erase and return those of a person's recordings that are `chosen` from a model's block."""
    taken: dict[str, list[Enrolled]] = {}
    for block in [*_blocks(db, _HAS_PERSON, person)]:
        model, enrolled = block.model, block.enrolled
        if (rows := enrolled.whose(person) & chosen(model, enrolled)).any():
            taken.setdefault(model, []).append(enrolled[rows])
            _replace(db, block.number, model, enrolled[~rows])
    return {model: Enrolled.join(parts) for model, parts in taken.items()}


def _blocks(db: sqlite3.Connection, where: str, value: object) -> Iterator[Block]:
    query = f"{_SELECT} WHERE {where} ORDER BY id"
    for number, model, names, digest, facts, vectors in db.execute(query, (value,)):
        if _digest(model, names, facts, vectors) != digest:
            raise ValueError("a block's checksum is wrong")
        people = names.split("\n")
        yield Block(number, model, people, np.frombuffer(facts, _FACTS), unpack(vectors)[0])


def _enrolled(people: list[str], facts: np.ndarray, vectors: np.ndarray) -> Enrolled:
    embeddings = Embeddings(vectors, **{name: facts[name].copy() for name in _EMBEDDING_FACTS})
    return Enrolled(people, embeddings, facts["digests"], facts["updates"])


def _replace(
    db: sqlite3.Connection, number: int | None, model: str, enrolled: Enrolled | None
) -> None:
    """Put a block in the place of the one of this `number`. Either may be missing."""
    gone = db.execute("SELECT total(size) FROM blocks WHERE id = ?", (number,)).fetchone()[0]
    db.execute("DELETE FROM blocks WHERE id = ?", (number,))
    growth = len(enrolled or ()) - int(gone)
    db.execute("UPDATE models SET size = size + ? WHERE name = ?", (growth, model))
    if not enrolled:
        return
    facts = np.empty(len(enrolled), _FACTS)
    facts["digests"], facts["updates"] = enrolled.digests, enrolled.updates
    for name in _EMBEDDING_FACTS:
        facts[name] = getattr(enrolled.embeddings, name)
    names = "\n".join(enrolled.people)  # a name holds no control character
    content = facts.tobytes(), pack(enrolled.embeddings.vectors)
    values = (number, model, len(enrolled), names, _digest(model, names, *content), *content)
    db.execute("INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?)", values)


def _digest(model: str, names: str, facts: bytes, vectors: bytes) -> bytes:
    seed = xxhash.xxh3_64_intdigest(f"{model}\n{names}".encode() + facts)
    return xxhash.xxh3_128_digest(vectors, seed=seed)
