"""What an enrolment tells of each recording: whom it resembles, and how it fits its person."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ecgnet.errors import EcgnetError
from ecgnet.gallery.answers import Enrolment, Failure
from ecgnet.gallery.rates import DOUBT_FMR, FALSE_ALARM_RATE, FMR
from ecgnet.gallery.search import ModelIndex, SearchIndex
from ecgnet.gallery.store import Contents, Enrolled, Row, Store
from ecgnet.inference.embedded import Embedded, log_notes, log_warnings
from ecgnet.inference.embedder import Embedder, raised
from ecgnet.inference.items import Item
from ecgnet.scoring.embeddings import Embeddings
from ecgnet.scoring.normalisation import Cohort
from ecgnet.scoring.scorer import CosineScorer
from ecgnet.scoring.thresholds import fmr_for

FEW_PEOPLE = 100  # among more, one person hardly moves the cohort


def enrol(store: Store, embedder: Embedder, recordings: Sequence[Embedded]) -> list[Enrolment]:
    """Add the recordings in one transaction, with a copy of each model that embedded any."""
    if not recordings:
        return []
    used = {name: embedder.models[name].content for one in recordings for name in one.models}
    rows = (Row.of(recording, recording.item.person) for recording in recordings)
    added = store.add(Contents(embedder.settings, used), rows)
    log_notes(recordings)
    answers = [
        Enrolment(one.item.file, one.item.person, new, models=[*one.models], warnings=one.warnings)
        for one, new in zip(recordings, added, strict=True)
    ]
    kinds = defaultdict(list)
    for row, recording in enumerate(recordings):
        kinds[recording.models].append(row)
    for models, alike in kinds.items():
        if enrolled := store.enrolled(models):  # unless another program has removed them since
            pairs = [(recordings[row], answers[row]) for row in alike]
            for row, answer in zip(alike, _with_findings(embedder, enrolled, pairs), strict=True):
                answers[row] = answer
    lacking = _of_one_day(store, recordings, answers)
    advice = "A recording of another day would help to recognise {} later."
    return [
        replace(a, advice=advice.format(a.person)) if a.person in lacking else a for a in answers
    ]


def enrol_by_person(
    store: Store, embedder: Embedder, items: Sequence[Item], skip_refused: bool
) -> list[Enrolment | Failure]:
    """Enrol everyone whose files can all be used, or with `skip_refused` every file that can."""
    found = embedder.embed_items(items)
    errors = {row: str(one) for row, one in enumerate(found) if isinstance(one, EcgnetError)}
    left_out = set() if skip_refused else {items[row].person for row in errors}
    for row, item in enumerate(items):
        if item.person in left_out and row not in errors:
            errors[row] = (
                f"{item.file}: it was not enrolled, since another file of {item.person}'s "
                "failed; leave that one out, or give --skip-refused."
            )
    kept = raised([one for row, one in enumerate(found) if row not in errors])
    enrolled = iter(enrol(store, embedder, kept))
    return [
        Failure(item.file, errors[row]) if row in errors else next(enrolled)
        for row, item in enumerate(items)
    ]


def own_score(scores: np.ndarray) -> float:
    """A recording's fit to its person, from its scores against their other recordings.

    It lies halfway between the best, which forgives a heart that has changed, and the mean, which
    sees through two files that were misfiled together.
    """
    return float(scores.max() + scores.mean()) / 2


def _of_one_day(
    store: Store, recordings: Sequence[Embedded], answers: Sequence[Enrolment]
) -> set[str]:
    """Those who have one recording, or only these, which a manifest puts in one session.

    Scores cannot tell: two days are too often as alike as one sitting.
    """
    digests, sessions = defaultdict(set), defaultdict(set)
    for recording in recordings:
        person, row = recording.item.person, recording.item.row
        digests[person].add(recording.digest)
        sessions[person].add(row and row.session)
    lone = {answer.person for answer in answers if answer.agreement is None}
    sitting = {person for person, own in sessions.items() if len(own) == 1 and all(own)} - lone
    return lone | {p for p in sitting if len(store.recordings(p)) == len(digests[p])}


def _with_findings(
    embedder: Embedder,
    enrolled: Mapping[str, Enrolled],
    pairs: Sequence[tuple[Embedded, Enrolment]],
) -> Iterator[Enrolment]:
    own = _recordings_of({answer.person for _, answer in pairs}, enrolled)
    index = SearchIndex(embedder.models, enrolled)
    fmr = fmr_for(FALSE_ALARM_RATE, len(index.names))
    for (probe, answer), scores in zip(pairs, index.rows([p for p, _ in pairs]), strict=True):
        if answer.person in index.numbers:
            scores[index.numbers[answer.person]] = -np.inf
        if scores[other := int(scores.argmax())] >= index.threshold(fmr, probe, other):
            answer = replace(answer, resembles=index.names[other])
        theirs = [(part, own.get((part.model.name, answer.person))) for part in index.parts]
        yield _with_agreement(answer, probe, [(part, one) for part, one in theirs if one])


def _recordings_of(
    people: set[str], enrolled: Mapping[str, Enrolled]
) -> dict[tuple[str, str], Embeddings]:
    """Copies of their embeddings, by model and person."""
    rows = defaultdict(list)
    for model, recordings in enrolled.items():
        for row, name in enumerate(recordings.people):
            if name in people:
                rows[model, name].append(row)
    return {key: enrolled[key[0]].embeddings[own] for key, own in rows.items()}


def _with_agreement(
    answer: Enrolment, probe: Embedded, theirs: Sequence[tuple[ModelIndex, Embeddings]]
) -> Enrolment:
    for part, recordings in theirs:
        embeddings, calibration = probe.embeddings[part.model.name], part.calibration
        others = (recordings.vectors != embeddings.vectors).reshape(len(recordings), -1).any(1)
        if not others.any():
            continue
        agreement = own_score(_against_own(part, embeddings, recordings)[others])
        accepted = part.thresholds(FMR, part.numbers[answer.person], probe.caution, probe.noisy)
        doubts = []
        if agreement < calibration.threshold(DOUBT_FMR):
            doubts.append(
                f"it is unlike {answer.person}'s other recordings; check that it is theirs, and "
                "how the electrodes lay"
            )
        log_warnings(probe.item, doubts)
        return replace(
            answer,
            agreement=agreement,
            agrees=bool(agreement >= accepted),
            warnings=answer.warnings + doubts,
        )
    return answer


def _against_own(part: ModelIndex, probe: Embeddings, recordings: Embeddings) -> np.ndarray:
    """The scores against each of one person's recordings.

    A small gallery's cohort has moved toward that very person, which would take out what their
    recordings share. So they are taken out of the cohort first.
    """
    scorer, n_people = part.model.scorer, len(part.names)
    if not (isinstance(scorer, CosineScorer) and scorer.cohort_weight and n_people <= FEW_PEOPLE):
        return part.pairwise(probe, recordings)[0]
    own = Cohort.of(scorer.fuse(recordings).vectors[:, 0])
    scorer = scorer.fixed(
        part.templates.cohort.toward(own, 1 / (1 - scorer.cohort_weight - n_people))
    )
    return scorer.compare(probe, scorer.templates(recordings, np.arange(len(recordings))))[0]
