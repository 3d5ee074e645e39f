"""The enrolled people in memory: their templates under each model, and the search among them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgnet.errors import Refused
from ecgnet.gallery.store import Enrolled
from ecgnet.inference.embedded import Embedded, stacked
from ecgnet.inference.model import Model
from ecgnet.inference.shipped_rules import rule_for
from ecgnet.scoring.embeddings import Embeddings
from ecgnet.scoring.threshold_rule import Thresholds
from ecgnet.scoring.thresholds import Calibration

SCORES_PER_BLOCK = 1 << 22
SELF_SCORES = 64


class ModelIndex:
    """The people whom one model has embedded. It may overwrite the vectors of the `enrolled`.

    Its `calibration` is the model's own table, and its `decisions` are the thresholds for these
    people. The two differ for a shipped model that has not been calibrated.
    """

    def __init__(self, model: Model, enrolled: Enrolled, measure_bound: bool = False) -> None:
        self.model = model
        self.names, labels = _numbered(enrolled.people)
        some = enrolled.embeddings[np.arange(min(SELF_SCORES, len(enrolled)))]
        embeddings, rule = _weighed(enrolled, labels), rule_for(model.calibration)
        ruled = rule and rule.thresholds(model.calibration, embeddings, labels)
        self.templates = model.scorer.templates(embeddings, labels, overwrite=True)
        self.calibration = model.calibration
        if measure_bound or self.calibration.bound is None:  # older checkpoints do not state it
            bound = float(np.median(self.pairwise(some, some).diagonal()))
            self.calibration = replace(self.calibration, bound=bound)
        self.decisions = ruled or Thresholds(self.calibration)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def compare(self, probes: Embeddings) -> np.ndarray:
        """(probe, person) scores on this model's own scale."""
        return self.model.scorer.compare(probes, self.templates)

    def pairwise(self, probes: Embeddings, recordings: Embeddings) -> np.ndarray:
        """(probe, recording) scores on the scale of this gallery's, with no template summed."""
        scorer, each_alone = self.model.scorer, np.arange(len(recordings))
        return scorer.compare(probes, scorer.templates(recordings, each_alone, self.templates))

    def template_of(self, one_person: Enrolled) -> Any:
        """For the model's scorer, on the scale of this gallery's."""
        labels = np.zeros(len(one_person), int)
        return self.model.scorer.templates(_weighed(one_person, labels), labels, self.templates)

    def use_calibration(self, calibration: Calibration) -> None:
        """One table for everyone, in place of any rule."""
        self.calibration, self.decisions = calibration, Thresholds(calibration)

    # Every decision rests on the next two, of which each is the other's inverse. `people` holds
    # their numbers. It broadcasts with the probes' `cautions`, and with whether they are `noisy`.

    def thresholds(
        self, fmr: float, people: ArrayLike, cautions: ArrayLike = 1, noisy: ArrayLike = False
    ) -> np.ndarray:
        """The scores that the share `fmr` of impostors reach."""
        scores = self.decisions.calibration.score_at(np.log10(np.divide(cautions, fmr)))
        return scores + self.decisions.margin(people, noisy)

    def evidence(
        self,
        scores: ArrayLike,
        people: ArrayLike,
        cautions: ArrayLike = 1,
        noisy: ArrayLike = False,
    ) -> np.ndarray:
        """-log10 of the share of impostors who reach these `scores`."""
        lowered = np.subtract(scores, self.decisions.margin(people, noisy))
        return self.decisions.calibration.evidence(lowered) - np.log10(cautions)


class SearchIndex:
    """Compares a probe with each person by the richest model that the two share.

    Scores are on the scale of the richest model of all. One from a poorer model becomes the score
    that as many impostors reach there.
    """

    def __init__(self, models: Mapping[str, Model], enrolled: Mapping[str, Enrolled]) -> None:
        self.parts = [
            ModelIndex(model, enrolled[name]) for name, model in models.items() if name in enrolled
        ]
        self.calibration = self.parts[0].calibration
        self.names = self.parts[0].names
        # For each part, where its people stand among `names`.
        self.columns: list[Any] = [slice(len(self.names))]
        if len(self.parts) > 1:
            self.names = list(dict.fromkeys(name for p in self.parts for name in p.names))
            self.columns += [np.array([*map(self.numbers.get, p.names)]) for p in self.parts[1:]]
        self.block = max(1, SCORES_PER_BLOCK // max(map(len, enrolled.values())))

    @cached_property
    def numbers(self) -> dict[str, int]:
        if len(self.parts) == 1:
            return self.parts[0].numbers
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def sources(self) -> np.ndarray:
        """For each person, the number of the richest part that holds them."""
        sources = np.zeros(len(self.names), np.int8)
        for number in reversed(range(len(self.parts))):
            sources[self.columns[number]] = number
        return sources

    def part_of(self, person: int) -> ModelIndex:
        return self.parts[self.sources[person]]

    def compare(self, probes: Sequence[Embedded]) -> np.ndarray:
        """(probe, person) scores, with -inf where the two share no model."""
        kinds = defaultdict(list)
        for row, probe in enumerate(probes):
            kinds[probe.models].append(row)
        if len(kinds) == 1:
            return self._compare_alike(probes)
        scores = np.empty((len(probes), len(self.names)), np.float32)
        for rows in kinds.values():
            scores[rows] = self._compare_alike([probes[row] for row in rows])
        return scores

    def _compare_alike(self, probes: Sequence[Embedded]) -> np.ndarray:
        """For probes that the same models have embedded."""
        first, models = self.parts[0], probes[0].models
        if len(first.names) == len(self.names) and first.model.name in models:
            return first.compare(stacked(probes, first.model.name))
        scores = np.full((len(probes), len(self.names)), -np.inf, np.float32)
        pending = np.ones(len(self.names), bool)
        for part, columns in zip(self.parts, self.columns, strict=True):
            if part.model.name in models and (theirs := pending[columns].copy()).any():
                own = part.compare(stacked(probes, part.model.name))[:, theirs]
                scores[:, np.arange(len(pending))[columns][theirs]] = self._rescaled(own, part)
                pending[columns] = False
        return scores

    def scores(self, probe: Embedded) -> np.ndarray:
        """One finite score for each person."""
        scores = self.compare([probe])[0]
        if not np.isfinite(scores).all():
            raise Refused("The recording's score is NaN. Check its unit, or record again.")
        return scores

    def rows(self, probes: Sequence[Embedded]) -> Iterator[np.ndarray]:
        """The scores of many probes in turn, in bounded memory."""
        for start in range(0, len(probes), self.block):
            yield from self.compare(probes[start : start + self.block])

    def threshold(self, fmr: float, probe: Embedded, person: int) -> float:
        """The score against this person that the share `fmr` of impostors reach."""
        part, comparison = self._comparison(probe, person)
        return self._rescaled(part.thresholds(fmr, *comparison), part).item()

    def evidence(self, score: float, probe: Embedded, person: int) -> float:
        """-log10 of the share of impostors who would get this `score` against this person."""
        part, comparison = self._comparison(probe, person)
        return part.evidence(self._own_scale(np.array(score), part), *comparison).item()

    def probabilities(
        self, scores: np.ndarray, probe: Embedded, closed_set: bool = False
    ) -> np.ndarray | None:
        """That the probe is each person's, or None unless every model in use is calibrated.

        Beforehand everyone enrolled is as likely, and a stranger as likely as all of them.
        """
        log_ratios = np.empty(len(scores))
        for number, part in enumerate(self.parts):
            if not (theirs := self.sources == number).any():
                continue
            if not part.model.adaptation:
                return None
            own = self._own_scale(scores[theirs], part)
            log_ratios[theirs] = part.model.adaptation.log_ratio(own)
        stranger = -np.inf if closed_set else np.log(len(scores) * probe.caution)
        return np.exp(log_ratios - np.logaddexp.reduce(np.r_[log_ratios, stranger]))

    def _comparison(self, probe: Embedded, person: int) -> tuple[ModelIndex, tuple[Any, ...]]:
        part, source = self.part_of(person), self.sources[person]
        own_number = (
            np.flatnonzero(self.columns[source] == person) if source else np.array([person])
        )
        return part, (own_number, probe.caution, probe.noisy)

    def _rescaled(self, scores: np.ndarray, part: ModelIndex) -> np.ndarray:
        if part is self.parts[0]:
            return scores
        return self.calibration.score_at(part.calibration.evidence(scores))

    def _own_scale(self, scores: np.ndarray, part: ModelIndex) -> np.ndarray:
        if part is self.parts[0]:
            return scores
        return part.calibration.score_at(self.calibration.evidence(scores))


def _weighed(enrolled: Enrolled, labels: np.ndarray) -> Embeddings:
    """So that a person's updates together never outweigh the recordings that enrolled them."""
    embeddings, updates = enrolled.embeddings, enrolled.updates
    if not updates.any():
        return embeddings
    own, added = (np.bincount(labels, embeddings.qualities * kind) for kind in (~updates, updates))
    scales = np.where(updates, (own / np.maximum(own, added))[labels], 1)
    return replace(embeddings, qualities=(embeddings.qualities * scales).astype(np.float32))


def _numbered(people: list[str]) -> tuple[list[str], np.ndarray]:
    """The different names in order, and the number of each of `people` among them."""
    # A dict of a million names takes five times as long as finding that no two hashes are equal.
    if np.diff(np.sort(np.fromiter(map(hash, people), np.int64, len(people)))).all():
        return people, np.arange(len(people))
    numbers: dict[str, int] = {}
    labels = np.array([numbers.setdefault(person, len(numbers)) for person in people])
    return list(numbers), labels


def best_of(scores: np.ndarray, top: int) -> np.ndarray:
    """The places of the `top` highest scores, the best first."""
    # The best of a sample bound the best of all, which leaves few to sort.
    floor = np.sort(scores[:: max(1, len(scores) // (200 * top))])[-top:][0]
    near = np.flatnonzero(scores >= floor)
    return near[np.argsort(-scores[near], kind="stable")[:top]]
