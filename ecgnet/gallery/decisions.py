"""From a probe's scores to the answers of identify and verify."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Self

import numpy as np

from ecgnet.errors import Refused
from ecgnet.gallery import advice
from ecgnet.gallery.answers import Candidate, Identification, Verification
from ecgnet.gallery.rates import DOUBT_FMR
from ecgnet.gallery.search import SearchIndex, best_of
from ecgnet.gallery.store import Store
from ecgnet.inference.embedded import Embedded, stacked
from ecgnet.inference.model import Model
from ecgnet.scoring.thresholds import fmr_for
from ecgnet.signal.copies import repeats

log = logging.getLogger(__name__)

MAX_EVIDENCE = 10.0  # one impostor among more people than there are


@dataclass(frozen=True)
class Probe:
    """One person's recordings, the `parts`, and all of them `fused` into one."""

    parts: Sequence[Embedded]
    fused: Embedded

    @classmethod
    def of(cls, parts: Sequence[Embedded], models: Mapping[str, Model]) -> Self:
        """By the models that all parts share, so that each one counts. A copy adds nothing."""
        different = list({part.digest: part for part in parts}.values())
        if len(different) == 1:
            return cls(parts, different[0])
        shared = [name for name in models if all(name in part.embeddings for part in different)]
        if not shared:
            raise Refused("No model can read all of these recordings; judge them one at a time.")
        fused = replace(
            different[0],
            embeddings={
                name: models[name].scorer.fuse(stacked(different, name)) for name in shared
            },
            seconds=sum(part.seconds for part in different),
            faults=[fault for part in different for fault in part.faults],
        )
        return cls(parts, fused)


def identification(
    index: SearchIndex,
    store: Store,
    probe: Probe,
    false_alarm_rate: float,
    top: int,
    closed_set: bool,
) -> Identification:
    scores, fmr = index.scores(probe.fused), fmr_for(false_alarm_rate, len(index.names))
    best = best_of(scores, top)
    candidates = [Candidate(index.names[number], float(scores[number])) for number in best]
    threshold = index.threshold(fmr, probe.fused, best[0])
    grounds = _grounds(index, store, probe, scores, best[0], fmr, closed_set)
    named = closed_set or candidates[0].score >= threshold
    rate = advice.passing_rate(grounds["evidence"], len(index.names))
    return Identification(
        file=probe.fused.item.file,
        person=candidates[0].person if named else None,
        candidates=candidates,
        threshold=threshold,
        advice=None if named else advice.for_unknown(index, probe.parts, best[0], rate),
        passes_at=rate,
        **grounds,
    )


def verification(
    index: SearchIndex, store: Store, probe: Probe, person: str, fmr: float
) -> Verification:
    if person not in index.numbers:
        raise Refused(f"No model that {person} is enrolled by can read it. Record again.")
    scores, number = index.scores(probe.fused), index.numbers[person]
    score, threshold = float(scores[number]), index.threshold(fmr, probe.fused, number)
    grounds = _grounds(index, store, probe, scores, number, fmr)
    rate, accepted = advice.passing_rate(grounds["evidence"], 1), score >= threshold
    return Verification(
        file=probe.fused.item.file,
        person=person,
        accepted=accepted,
        score=score,
        threshold=threshold,
        advice=None if accepted else advice.for_rejected(index, probe.parts, number, rate),
        passes_at=rate,
        **grounds,
    )


def is_copy(recording: Embedded, marks: Mapping[bytes, np.ndarray]) -> bool:
    """Whether it is one of the recordings that have these `marks`, or was cut from one."""
    return recording.digest in marks or any(
        repeats(np.isin(recording.marks, theirs).sum(), min(len(recording.marks), len(theirs)))
        for theirs in marks.values()
    )


def _grounds(
    index: SearchIndex,
    store: Store,
    probe: Probe,
    scores: np.ndarray,
    person: int,
    fmr: float,
    closed_set: bool = False,
) -> dict[str, Any]:
    part, name = index.part_of(person), index.names[person]
    probabilities = index.probabilities(scores, probe.fused, closed_set)
    evidence = index.evidence(float(scores[person]), probe.fused, person)
    marks = store.marks(name)
    doubts = _disagreement(index, probe, person) + [
        f"{_called(probe, number)} is one of {name}'s enrolled recordings, or a copy of one, so "
        "the match proves nothing"
        for number, recording in enumerate(probe.parts)
        if is_copy(recording, marks)
    ]
    for doubt in doubts:
        log.warning("%s.", doubt)
    return {
        "files": [recording.item.file for recording in probe.parts],
        "model": part.model.name,
        "evidence": min(max(0.0, evidence), MAX_EVIDENCE),
        "probability": None if probabilities is None else float(probabilities[person]),
        "extrapolated": part.calibration.extrapolates(fmr / probe.fused.caution),
        "warnings": [warning for one in probe.parts for warning in one.warnings] + doubts,
    }


def _disagreement(index: SearchIndex, probe: Probe, person: int) -> list[str]:
    """One person's recording among a stranger's could carry them all.

    The person stays in the cohort, which takes out what the device adds to every score.
    """
    if len(probe.parts) < 2:
        return []
    part = index.part_of(person)
    embeddings = stacked(probe.parts, part.model.name)
    scores = part.pairwise(embeddings, embeddings)
    pair = min(combinations(range(len(probe.parts)), 2), key=lambda pair: scores[pair])
    if scores[pair] >= part.calibration.threshold(DOUBT_FMR):
        return []
    names = " and ".join(_called(probe, number) for number in pair)
    return [f"{names} are unlike each other; check that they are one person's"]


def _called(probe: Probe, number: int) -> str:
    unnamed = f"recording {number + 1}" if len(probe.parts) > 1 else "the recording"
    return probe.parts[number].item.file or unnamed
