"""What the page shows: the cases, the beats of each and of its nearest, and the other findings."""

import json
import secrets
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.gallery.auditing.archive import Archive, ArchiveEntry
from ecgnet.gallery.auditing.decisions import Decision
from ecgnet.gallery.auditing.store import AuditStore
from ecgnet.gallery.auditing.suspicion import Evidence
from ecgnet.gallery.auditing.verdicts import Audit, Docket
from ecgnet.inference.embedder import Embedder
from ecgnet.report.audit_page import drawing_of
from ecgnet.signal.faults.swaps import with_leads

PAGE_CASES = 1000
PAGE_ROWS = 500  # of each other table


def page_content(
    audit: Audit,
    archives: Sequence[Archive],
    docket: Docket,
    evidence: Evidence,
    order: Sequence[int],
    lines: Sequence[Decision],
    embedder: Embedder,
    store: AuditStore,
) -> dict[str, Any]:
    """Plain data, in which every path is relative to the archive. `order` is that of the audit."""
    filings = dict(zip(order, audit.recordings, strict=True))
    cases = [i for i, filing in filings.items() if filing.is_case or filing.decision]
    shown, nearest = cases[:PAGE_CASES], np.c_[evidence.nearest_own, evidence.nearest_rival]
    drawn = {i for case in shown for i in (case, *nearest[case].tolist()) if i >= 0}
    names = {entry.file: entry.name for archive in archives for entry in archive.entries}

    def relative(text: str) -> str:
        for archive in archives:
            text = archive.without_root(text)
        return text

    def case(i: int) -> dict[str, Any]:
        decision = docket.decisions[i]
        own, rival = nearest[i].tolist()
        return vars(filings[i]) | {
            "file": docket.entries[i].name,
            "line": decision and decision.line,
            "number": i,
            "own": own,
            "rival": rival,
            "warnings": [*map(relative, filings[i].warnings)],
        }

    def recording(i: int) -> dict[str, Any]:
        entry = docket.entries[i]
        return {
            "file": entry.name,
            "person": docket.owners[i] or entry.person,
            "date": entry.row.session or (entry.header.day and str(entry.header.day)),
            "sex": entry.header.sex or entry.row.sex,
            "birth_year": entry.header.birth_year or entry.row.birth_year,
            "age": entry.row.age if entry.header.age is None else entry.header.age,
            "drawing": _drawing(entry, bool(docket.described[i].warnings), embedder, store),
        }

    def saved(line: Decision) -> dict[str, Any]:
        known = {"file": names.get(line.file) or relative(line.file), "decision": line.word}
        return {"line": line.line, "cells": line.cells | known | {"recording": line.recording}}

    if not (key := store.fact("page")):  # under which a browser keeps this archive's decisions
        store.put("facts", "page", key := secrets.token_hex(8))
    flawed = [(docket.entries[i].name, f.warnings) for i, f in filings.items() if f.warnings]
    failures = [relative(failure.error) for failure in (*audit.unreadable, *audit.refused)]
    failures += [f"{a.within(p)}: {relative(why)}" for a in archives for p, why in a.unread.items()]
    tables: dict[str, list[Any]] = {
        "names": [
            [pair.person, pair.other, "probable" if pair.probable else "possible", pair.score]
            for pair in audit.two_names
        ],
        "faults": [[name, relative("; ".join(warnings))] for name, warnings in flawed],
        "unused": [[failure] for failure in failures],
    }
    return {
        "key": key,
        "model": audit.model.name,
        "n_recordings": len(filings),
        "n_people": len(docket.names),
        "n_cases": len(cases),
        "cases": [*map(case, shown)],
        "recordings": {i: recording(i) for i in sorted(drawn)},
        "saved": [*map(saved, lines)],
        "tables": {name: {"n": len(t), "rows": t[:PAGE_ROWS]} for name, t in tables.items()},
    }


def _drawing(entry: ArchiveEntry, is_faulty: bool, embedder: Embedder, store: AuditStore) -> Any:
    """Of the recording as it was mended, with the leads that were set aside as they are."""
    for _, drawing in store.rows("drawings", key=entry.key):
        return json.loads(drawing)
    try:
        whole = sound = entry.item.read()
        if is_faulty:
            sound = embedder.views(whole, richest_only=True).recording
            whole = with_leads(whole, dict(zip(sound.leads, sound.samples.T, strict=True)))
        drawing = drawing_of(whole, sound)
    except EcgnetError:  # the file has gone meanwhile; the page can do without
        return None
    store.put("drawings", entry.key, json.dumps(drawing))
    store.commit(when_due=True)
    return drawing
