"""Bring a gallery of an earlier format up to date, inside the caller's transaction.

Format 1 had one model, and a row for each recording. Format 2 had blocks, which did not say which
recording each embedding came from. Both packed quality, size and unit into the vectors.
"""

import sqlite3
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xxhash

from ecgnet.gallery.store import blocks, tables
from ecgnet.gallery.store.database import FORMAT_VERSION, version_of
from ecgnet.gallery.store.packing import unpack
from ecgnet.gallery.store.records import DIGEST, Contents, Enrolled
from ecgnet.inference.views import Settings
from ecgnet.models.migrations import SIAMESE
from ecgnet.models.model_file import ModelFile
from ecgnet.scoring.embeddings import Embeddings

FORMAT_1_SETTINGS = Settings(chosen=True, mend=False)

OldBlock = tuple[str, list[str], list[bytes], np.ndarray]  # model, people, digests, descriptions


def migrate(db: sqlite3.Connection) -> None:
    if db.execute("PRAGMA integrity_check").fetchone() != ("ok",):
        raise ValueError("the tables are out of order")
    if version_of(db) == 1:
        models = tables.files(db, "model")
        held = Contents(FORMAT_1_SETTINGS, models) if models else None
        old, parts = ["model", "recordings"], _format_1(db, *models)
    else:
        held = tables.contents(db)
        old, parts = ["settings", "models", "adaptations", "recordings", "blocks"], _format_2(db)
    for table in old:
        db.execute(f"ALTER TABLE {table} RENAME TO old_{table}")
    for statement in tables.TABLES:
        db.execute(statement)
    for row in db.execute("SELECT person, digest FROM old_recordings").fetchall():
        tables.insert(db, tables.Listed(*row))
    if held:
        tables.put_contents(db, held)
        configs = {
            name: ModelFile.from_bytes(content, name).fields["config"]["model"]
            for name, content in held.models.items()
        }
        for model, people, digests, descriptions in parts:
            embeddings = Embeddings.of(descriptions)
            if configs[model]["_target_"] == SIAMESE:
                sized = bool(configs[model].get("size_weight"))
                embeddings = Embeddings.unpacked(descriptions, sized)
            enrolled = Enrolled.of(people, embeddings)
            blocks.append(db, model, replace(enrolled, digests=np.array(digests, DIGEST)))
    for table in old:
        db.execute(f"DROP TABLE old_{table}")
    tables.check_people(db)
    db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _format_1(db: sqlite3.Connection, model: str = "") -> Iterator[OldBlock]:
    query = "SELECT person, digest, CAST(description AS BLOB) FROM old_recordings ORDER BY id"
    if rows := db.execute(query).fetchall():
        people, digests, packed = map(list, zip(*rows, strict=True))
        descriptions = unpack(b"".join(packed), len(people))
        if not np.isfinite(descriptions).all():  # format 1 has no checksum for them
            raise ValueError("a description holds NaN")
        yield model, people, digests, descriptions


def _format_2(db: sqlite3.Connection) -> Iterator[OldBlock]:
    recordings = db.execute("SELECT person, digest FROM old_recordings").fetchall()
    counts = Counter(person for person, _ in recordings)
    only = {person: digest for person, digest in recordings if counts[person] == 1}
    query = """SELECT model, CAST(people AS TEXT), digest, CAST(descriptions AS BLOB)
        FROM old_blocks ORDER BY id"""
    for model, names, digest, packed in db.execute(query):
        if xxhash.xxh3_128_digest(packed, seed=xxhash.xxh3_64_intdigest(names.encode())) != digest:
            raise ValueError("a block's checksum is wrong")
        people = names.split("\n")
        unknown = bytes(DIGEST.itemsize)
        yield model, people, [only.get(person, unknown) for person in people], unpack(packed)[0]
