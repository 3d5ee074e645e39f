"""One audit, from a folder to its findings."""

import logging
import os
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xxhash

from ecgnet.errors import EcgnetError
from ecgnet.gallery.answers import Failure
from ecgnet.gallery.auditing import decisions
from ecgnet.gallery.auditing.archive import Archive, ArchiveEntry, list_archive, name_people
from ecgnet.gallery.auditing.cases import page_content
from ecgnet.gallery.auditing.comparison import ArchiveScores
from ecgnet.gallery.auditing.decisions import Decision, recording_id
from ecgnet.gallery.auditing.duplicates import originals_of
from ecgnet.gallery.auditing.files import Files
from ecgnet.gallery.auditing.neighbours import Labels, Neighbours, find_neighbours
from ecgnet.gallery.auditing.outputs import MANIFEST, Outputs
from ecgnet.gallery.auditing.recordings import Described, adopt, describe, embeddings_of
from ecgnet.gallery.auditing.store import AuditStore, Reported, opened
from ecgnet.gallery.auditing.suspicion import Evidence, weigh
from ecgnet.gallery.auditing.verdicts import Audit, Docket, judge, ranking
from ecgnet.inference.embedder import Embedder

log = logging.getLogger(__name__)

UNREAD_SHOWN = 20
PathName = str | os.PathLike[str]


def audit(
    manifest: PathName,
    *,
    out: PathName | None = None,
    incoming: PathName | None = None,
    model: PathName | None = None,
    trust: Collection[str] = (),
    same_device: bool = False,
    **options: Any,
) -> Audit:
    """Find misfiled recordings in an archive, and people under two names.

    Args:
        manifest: the archive's folder, or a table that lists its files.
        out: a folder for the page and the tables. The audit reads decisions.csv there, and keeps
            what it has embedded for the next time. By default nothing is written.
        incoming: a folder or manifest of files to check against the archive before they are filed.
        model: see `Gallery`.
        trust: see `Gallery`.
        same_device: see `Gallery`.
        options: the keywords of `ecgnet.read`.
    """
    return audit_with(Embedder(model, trust, same_device), manifest, out, incoming, **options)


def audit_with(
    embedder: Embedder,
    manifest: PathName,
    out: PathName | None = None,
    incoming: PathName | None = None,
    **options: Any,
) -> Audit:
    """As `audit`, with models that are open already."""
    for source in filter(None, (manifest, incoming)):
        if not Path(source).exists():
            raise EcgnetError(f"{source} does not exist; give a folder or a manifest.")
    folder = None if out is None else Path(os.path.abspath(out))  # noqa: PTH100
    with opened(folder) as store:
        outputs = Outputs(folder, store) if folder else None
        lines = outputs.decisions(options.get("encoding")) if outputs else []
        notes = ["The model or its settings have changed."] * adopt(embedder, store)
        files = Files(store)
        corrections = outputs.edited(MANIFEST) if outputs else None
        archives = [list_archive(Path(manifest), files, options, corrections)]
        archives += [list_archive(Path(incoming), files, options)] if incoming else []
        known, n_embedded = describe([e for a in archives for e in a.entries], embedder, store)
        entries = _named(archives, folder)
        opened_ones = [entry for entry in entries if entry.key]
        ids = [recording_id(known[entry.key].digest, entry.person) for entry in opened_ones]

        last = store.reported()
        lines = decisions.pinned(lines, store, last, map(_reported, opened_ones, ids))
        applied = decisions.apply(lines, opened_ones, ids)
        decided = {opened_ones[number]: decision for number, decision in applied.items()}
        docket = _docket(entries, known, dict(zip(opened_ones, ids, strict=True)), decided)
        evidence, model = _evidence(docket, embedder, store)
        were_cases = {row.recording: bool(row.is_case) for row in last}
        filings, two_names, aliases = judge(docket, evidence, were_cases)

        order = ranking(filings, evidence, repeated=bool(last))
        items = [entry.item for entry in docket.entries]
        nearest = np.c_[evidence.nearest_own, evidence.nearest_rival].clip(0).tolist()
        notes.append(f"Embedded {n_embedded:,} new or changed recording(s), of {len(ids):,}.")
        found = Audit(
            recordings=[filings[i] for i in order],
            two_names=two_names,
            refused=[
                Failure(entry.file, f"{entry.file}: {refusal}")
                for entry in opened_ones
                if (refusal := known[entry.key].refusal)
            ],
            unreadable=[Failure(entry.file, entry.error) for entry in entries if not entry.key],
            model=embedder.models[model],
            exhibits=[(items[i], items[nearest[i][0]], items[nearest[i][1]]) for i in order],
            aliases=aliases,
            notes=[*notes, *(note for archive in archives for note in _notes(archive))],
        )
        if outputs:
            page = page_content(found, archives, docket, evidence, order, lines, embedder, store)
            outputs.write(found, page, archives[0], decided)
            cases = {e for e, filing in zip(docket.entries, filings, strict=True) if filing.is_case}
            report = [
                _reported(entry, recording, _owner(entry, decided.get(entry)), entry in cases)
                for entry, recording in zip(opened_ones, ids, strict=True)
            ]
            store.replace("reported", report)
            files.forget_the_gone()
        return found


def _named(archives: Sequence[Archive], out: Path | None) -> list[ArchiveEntry]:
    """All entries with their people, less the unlisted files that proved to be no recording."""
    main, *incoming = archives
    waiting = {entry.path for archive in incoming for entry in archive.entries}
    main.entries = [e for e in main.entries if e.listed or e.path not in waiting]
    for archive in archives:
        for entry in archive.entries:
            if not (entry.listed or entry.key):
                archive.unread[entry.path] = entry.error.removeprefix(f"{entry.path}: ")
        archive.entries = [entry for entry in archive.entries if entry.listed or entry.key]
        if not archive.entries and archive is main:
            example = next((f" ({main.within(p)}: {why})" for p, why in main.unread.items()), "")
            raise EcgnetError(f"{main.root} holds no recording that can be read{example}.")
        name_people(archive, out, () if archive is main else main.entries)
        if archive.manifest and (unlisted := [e.name for e in archive.entries if not e.listed]):
            log.warning(
                "%s lacks %d recording(s), such as %s. They are audited under the patient of their "
                "header or folder.",
                *(archive.manifest, len(unlisted), unlisted[0]),
            )
    for archive in incoming:
        for entry in archive.entries:
            entry.incoming, entry.name = True, f"{Path(archive.root).name}/{entry.name}"
            entry.item = replace(entry.item, listed_as=entry.name)
    return [entry for archive in archives for entry in archive.entries]


def _docket(
    entries: Sequence[ArchiveEntry],
    known: Mapping[bytes, Described],
    ids: Mapping[ArchiveEntry, str],
    decided: Mapping[ArchiveEntry, Decision],
) -> Docket:
    usable = [entry for entry in entries if entry.key and known[entry.key].model]
    if not usable:
        first = entries[0].error or f"{entries[0].file}: {known[entries[0].key].refusal}"
        raise EcgnetError(f"No listed file can be used; the first says: {first}")
    owners = [None if e.incoming else _owner(e, decided.get(e)) for e in usable]
    names = sorted({*(entry.person for entry in usable), *filter(None, owners)})
    if len(names) < 2:
        raise EcgnetError("An audit needs usable recordings of two people or more; add some.")
    described = [known[entry.key] for entry in usable]
    return Docket(
        entries=usable,
        described=described,
        ids=[ids[entry] for entry in usable],
        decisions=[*map(decided.get, usable)],
        owners=owners,
        names=names,
        originals=originals_of(described),
    )


def _evidence(docket: Docket, embedder: Embedder, store: AuditStore) -> tuple[Evidence, str]:
    """Also gives the richest model that was used."""
    members = embeddings_of(docket.entries, docket.described, docket.owners, embedder, store)
    comparison = ArchiveScores(embedder.models, members, len(docket.entries))
    numbers: dict[str | None, int] = {name: number for number, name in enumerate(docket.names)}
    labels = Labels(
        np.array([numbers[entry.person] for entry in docket.entries], np.int32),
        np.array([numbers.get(owner, -1) for owner in docket.owners], np.int32),
    )
    kinds = [f"{[*members]}{kind}" for kind in range(1 << len(members))]
    tags, repeats = np.empty(len(docket.ids), np.uint64), Counter[str]()
    for i, kind in enumerate(comparison.kinds.tolist()):
        tag = f"{docket.ids[i]} {docket.entries[i].key.hex()} {docket.owners[i]!r} {kinds[kind]}"
        repeats[tag] += 1
        tags[i] = xxhash.xxh3_64_intdigest(tag.encode(), seed=repeats[tag])
    earlier = store.fact("neighbours")
    lists = find_neighbours(comparison, labels, tags, earlier and Neighbours.from_bytes(earlier))
    store.put("facts", "neighbours", lists.to_bytes())
    store.commit()
    return weigh(comparison, labels, lists.nearest, docket.originals), next(iter(members))


def _owner(entry: ArchiveEntry, decision: Decision | None) -> str | None:
    return decision.person or None if decision and decision.word == "misfiled" else entry.person


def _reported(
    entry: ArchiveEntry, recording: str, owner: str | None = None, is_case: bool = False
) -> Reported:
    path = os.fsencode(entry.path)
    return Reported(
        entry.file, entry.name, path, entry.key, recording, entry.person, owner, is_case
    )


def _notes(archive: Archive) -> list[str]:
    unread = [f"Not read: {archive.within(path)}: {why}" for path, why in archive.unread.items()]
    if len(unread) > UNREAD_SHOWN:
        unread[UNREAD_SHOWN:] = [f"Not read: {len(unread) - UNREAD_SHOWN:,} more files."]
    return [*unread, *archive.notes]
