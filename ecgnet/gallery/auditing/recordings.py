"""Embed the recordings that the store lacks, and read all of them back from it."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xxhash

import ecgnet
from ecgnet.errors import EcgnetError, Refused
from ecgnet.gallery.auditing.archive import ArchiveEntry
from ecgnet.gallery.auditing.store import BY_RECORDING, AuditStore
from ecgnet.inference.embedded import Embedded
from ecgnet.inference.embedder import Embedder
from ecgnet.inference.items import Item
from ecgnet.progress import track
from ecgnet.scoring.embeddings import Embeddings

SMALL_ARCHIVE, FEW = 1000, 0.1  # in recordings, and as a share of them


class Described(NamedTuple):
    """What is kept of a recording beside its embeddings. One that was refused has no `model`."""

    digest: bytes
    marks: bytes
    model: str = ""  # the richest that could read it
    seconds: float = 0
    caution: float = 1
    warnings: Sequence[str] = ()
    refusal: str = ""


class ModelRows(NamedTuple):
    """The recordings that one model has embedded, by their ascending numbers."""

    numbers: np.ndarray
    embeddings: Embeddings


def adopt(embedder: Embedder, store: AuditStore) -> bool:
    """Forget what other models or settings have embedded, and say whether there was any."""
    recipe = xxhash.xxh3_128(f"{ecgnet.__version__} {embedder.settings}".encode())
    for name, model in embedder.models.items():
        recipe.update(name.encode(errors="replace") + model.content)
    if (earlier := store.fact("recipe")) != recipe.digest():
        for table in BY_RECORDING:
            store.replace(table)
        store.delete("facts", ["neighbours"])
        store.put("facts", "recipe", recipe.digest())
    return earlier not in (None, recipe.digest())


def describe(
    entries: Sequence[ArchiveEntry], embedder: Embedder, store: AuditStore
) -> tuple[dict[bytes, Described], int]:
    """By key, and how many were embedded now. An entry that cannot be read gets its `error`."""
    known = {
        key: Described(digest, marks, *json.loads(details))
        for key, digest, marks, details in store.rows("recordings")
    }
    new = {entry.key: entry for entry in entries if entry.key and entry.key not in known}
    n_known = len(known)
    for key, outcome in _embedded(new, embedder, richest_only=True):
        if isinstance(outcome, Embedded):
            facts = outcome.models[0], outcome.seconds, outcome.caution, outcome.warnings
            known[key] = Described(outcome.digest, outcome.marks.tobytes(), *facts)
            _keep(store, key, outcome.models[0], outcome)
        elif isinstance(outcome, Refused):
            known[key] = Described(key, b"", refusal=_cause(outcome, new[key]))
        else:  # the cause may pass, so the next run tries again
            new[key].error = _cause(outcome, new[key])
            continue
        store.put("recordings", key, *known[key][:2], json.dumps(known[key][2:]))
        store.commit(when_due=True)
    store.commit()
    causes = {key: entry.error for key, entry in new.items() if key not in known}
    for entry in entries:
        if entry.key in causes:
            entry.key, entry.error = b"", f"{entry.path}: {causes[entry.key]}"
    return known, len(known) - n_known


def embeddings_of(
    entries: Sequence[ArchiveEntry],
    described: Sequence[Described],
    owners: Sequence[str | None],
    embedder: Embedder,
    store: AuditStore,
) -> dict[str, ModelRows]:
    """By model, the richest first.

    Where some recordings allow only a poorer model, that embeds the richer ones too. For a few such
    recordings in a large archive this would double the work, so there it embeds only those that are
    filed under the same people.
    """
    ranks = {name: rank for rank, name in enumerate(embedder.models)}
    rank_of, found = np.array([ranks[one.model] for one in described]), {}
    for name, rank in ranks.items():
        if not (own := np.flatnonzero(rank_of == rank).tolist()):
            continue
        richer = np.flatnonzero(rank_of < rank).tolist()
        if len(entries) > max(SMALL_ARCHIVE, len(own) / FEW):
            people = {entries[i].person for i in own} | {owners[i] for i in own} - {None}
            richer = [i for i in richer if entries[i].person in people or owners[i] in people]
        if richer:
            _bridge(
                {entries[i].key: (entries[i], described[i]) for i in richer}, name, embedder, store
            )
        wanted = sorted([*own, *richer])
        found[name] = _members(store, name, {i: entries[i].key for i in wanted})
    return found


def _bridge(
    richer: Mapping[bytes, tuple[ArchiveEntry, Described]],
    model: str,
    embedder: Embedder,
    store: AuditStore,
) -> None:
    """A recording with warnings passes its own model too, which alone can see a swap to undo."""
    done = {key for key, _, _ in store.rows("embeddings", model=model)}
    batches: dict[tuple[str, ...], dict[bytes, ArchiveEntry]] = {}
    for key, (entry, described) in richer.items():
        if key not in done:
            wanted = (described.model, model) if described.warnings else (model,)
            batches.setdefault(wanted, {})[key] = entry
    for models, batch in batches.items():
        for key, outcome in _embedded(batch, embedder.only(models), richest_only=False):
            if isinstance(outcome, Embedded) and model in outcome.embeddings:
                _keep(store, key, model, outcome)
            elif isinstance(outcome, Embedded | Refused):
                store.put("embeddings", key, model, None)
            store.commit(when_due=True)


def _embedded(
    entries: Mapping[bytes, ArchiveEntry], embedder: Embedder, richest_only: bool
) -> Iterator[tuple[bytes, Embedded | EcgnetError]]:
    items = [Item(entry.path, entry.item.options) for entry in entries.values()]
    if items:
        outcomes = track(embedder.stream(items, richest_only), "Reading", len(items))
        yield from zip(entries, outcomes, strict=True)


def _cause(error: EcgnetError, entry: ArchiveEntry) -> str:
    """Without the path, since the file may move."""
    return str(error).removeprefix(f"{entry.path}: ")


def _keep(store: AuditStore, key: bytes, model: str, embedded: Embedded) -> None:
    store.put("embeddings", key, model, packed(embedded.embeddings[model]))


def packed(one: Embeddings) -> bytes:
    """As little-endian floats: the vectors' number of axes, their shape, the rest, the vectors."""
    vectors, *rest = (column[0] for column in vars(one).values())
    return np.concatenate(
        [[vectors.ndim, *vectors.shape, *rest], vectors.ravel()], dtype="<f4"
    ).tobytes()


def _members(store: AuditStore, model: str, keys: Mapping[int, bytes]) -> ModelRows:
    wanted = set(keys.values())
    stored = {k: row for k, _, row in store.rows("embeddings", model=model) if row and k in wanted}
    numbers = [number for number, key in keys.items() if key in stored]
    joined = b"".join(stored[keys[number]] for number in numbers)
    table = np.frombuffer(joined, "<f4").reshape(len(numbers), -1)
    start = 1 + int(table[0, 0])
    shape, (qualities, sizes, units) = table[0, 1:start], table[:, start : start + 3].T
    vectors = table[:, start + 3 :].reshape(len(table), *shape.astype(int))
    return ModelRows(np.array(numbers), Embeddings(vectors, qualities, sizes, units.astype("i1")))
